/* The Wireshark plugin. It hands each frame to the library on the first pass, and draws what the library says.
 *
 * Wireshark's exceptions are longjmp, which must not cross Rust, so the library never calls back. */

#include <ws_version.h>

/* Several of the others need this one first. */
#include <epan/packet.h>

#include <epan/address_types.h>
#include <epan/conversation_filter.h>
#include <epan/dissectors/packet-mtp3.h>
#include <epan/expert.h>
#include <epan/prefs.h>
#include <epan/stats_tree.h>
#include <epan/tap.h>
#include <wiretap/pcap-encap.h>
#include <wiretap/wtap.h>
#include <wsutil/report_message.h>

#include "callstate.h"

#define SINCE(major, minor) (WIRESHARK_VERSION_MAJOR * 100 + WIRESHARK_VERSION_MINOR >= (major) * 100 + (minor))
#define EXPORT __attribute__((visibility("default")))
#define NANOSECONDS 1000000000

/* The plugin interface is the same from 4.0 but for these. */
#if SINCE(4, 2)
#define FILTER_PARAMETERS packet_info *pinfo, void *user_data G_GNUC_UNUSED
#define FILTER_USER_DATA , NULL
#else
#define FILTER_PARAMETERS packet_info *pinfo
#define FILTER_USER_DATA
#endif
#if SINCE(4, 4)
typedef bool epan_bool;
#else
typedef gboolean epan_bool;
#endif

/* A field of the library, with the numbers that Wireshark gave it. */
typedef struct {
    callstate_field declared;
    int hf, ett;
    expert_field expert;
} field;

typedef struct {
    callstate_setting declared;
    int choice;
    const char *text;
} preference;

/* Wireshark's protocols that the library may need, where it cannot read a frame itself. */
enum { ICMP, ICMPV6, IP, IPV6, LAPD, Q931, ISUP, BICC, WANTED_COUNT };
static const char *const wanted_names[] = {"icmp", "icmpv6", "ip", "ipv6", "lapd", "q931", "isup", "bicc"};
static int wanted[WANTED_COUNT], point_code_type;

static int proto = -1, ett_root = -1, tap = -1;
static dissector_handle_t handle;
static field *fields;
static preference *preferences;
static size_t preference_count;
static epan_bool all_fields;

static callstate_engine *engine;
/* Sessions are read while a description is in use, so each has its own. */
static callstate_buffer *frame_buffer, *session_buffer;
static bool finished;
/* How far an unbroken second pass from frame 1 has come. */
static guint32 revisited;

/* ---- From Wireshark to the library ---- */

static guint32 link_type(int encapsulation) {
    static int last = WTAP_ENCAP_UNKNOWN;
    static guint32 type = CALLSTATE_LINK_UNKNOWN;
    if (encapsulation != last) {
        /* Only the opposite mapping is exported. */
        last = encapsulation;
        type = CALLSTATE_LINK_UNKNOWN;
        for (int candidate = 511; candidate >= 0; candidate--)
            if (wtap_pcap_encap_to_wtap_encap(candidate) == encapsulation) type = (guint32)candidate;
    }
    return type;
}

/* Writes the header that wiretap took off the frame, and returns its length. */
static size_t restore_header(const packet_info *pinfo, guint8 header[16]) {
    const union wtap_pseudo_header *kept = pinfo->pseudo_header;
    memset(header, 0, 16);
    switch (pinfo->rec->rec_header.packet_header.pkt_encap) {
    case WTAP_ENCAP_LINUX_LAPD:
        header[0] = (guint8)(kept->lapd.pkttype >> 8);
        header[1] = (guint8)kept->lapd.pkttype;
        header[6] = kept->lapd.we_network;
        return 16;
    case WTAP_ENCAP_MTP2_WITH_PHDR:
        header[0] = kept->mtp2.sent;
        header[1] = kept->mtp2.annex_a_used;
        header[2] = (guint8)(kept->mtp2.link_number >> 8);
        header[3] = (guint8)kept->mtp2.link_number;
        return 4;
    default:
        return 0;
    }
}

static callstate_address end_of(const address *host, guint32 port, const address *top) {
    callstate_address end = {.port = (guint16)port};
    if (host->type == AT_IPv4) end.ip[10] = end.ip[11] = 0xff;
    if (host->type == AT_IPv4 || host->type == AT_IPv6) memcpy(end.ip + 16 - host->len, host->data, (size_t)host->len);
    if (top->type == point_code_type) end.point_code = ((const mtp3_addr_pc_t *)top->data)->pc;
    return end;
}

static size_t find_messages(packet_info *pinfo, proto_tree *tree, guint32 line, callstate_message *found, size_t room) {
    const bool on_ip = pinfo->ptype == PT_TCP || pinfo->ptype == PT_UDP;
    const guint32 layers[WANTED_COUNT] = {
        [IP] = CALLSTATE_LAYER_IP,
        [IPV6] = CALLSTATE_LAYER_IP,
        [LAPD] = CALLSTATE_LAYER_LAPD,
        [Q931] = on_ip ? CALLSTATE_LAYER_H225 : CALLSTATE_LAYER_Q931,
        [ISUP] = CALLSTATE_LAYER_ISUP,
        [BICC] = CALLSTATE_LAYER_BICC,
    };
    size_t count = 0;
    for (int kind = 0; tree && kind < WANTED_COUNT; kind++) {
        const GPtrArray *items = wanted[kind] < 0 ? NULL : proto_get_finfo_ptr_array(tree, wanted[kind]);
        for (guint index = 0; items && index < items->len && count < room; index++) {
            const field_info *item = items->pdata[index];
            /* What an ICMP error quotes was not sent again. */
            if (kind <= ICMPV6) return 0;
            /* ISUP in a SIP body has no circuit code, and its dialogue is not known here. */
            if (kind == ISUP && on_ip && pinfo->src.type != point_code_type) continue;
            const int rest = item->ds_tvb ? tvb_captured_length_remaining(item->ds_tvb, item->start) : 0;
            /* The item of a packet covers only its header. */
            const int length = kind <= LAPD ? rest : MIN(item->length, rest);
            if (length <= 0) continue;
            callstate_message *message = &found[count++];
            *message = (callstate_message){
                .layer = layers[kind],
                .data = tvb_get_ptr(item->ds_tvb, item->start, length),
                .length = (size_t)length,
                .cut = length == rest && tvb_reported_length_remaining(item->ds_tvb, item->start) > rest,
                .line = line,
            };
            if (kind <= LAPD) continue;
            message->source = end_of(&pinfo->net_src, pinfo->srcport, &pinfo->src);
            message->destination = end_of(&pinfo->net_dst, pinfo->destport, &pinfo->dst);
        }
    }
    return count;
}

static void feed(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, const guint8 *header, size_t header_length) {
    static callstate_message found[256];
    const wtap_packet_header *packet = &pinfo->rec->rec_header.packet_header;
    const guint captured = tvb_captured_length(tvb);
    callstate_frame frame = {
        .link_type = link_type(packet->pkt_encap),
        .line = pinfo->rec->presence_flags & WTAP_HAS_INTERFACE_ID ? packet->interface_id : 0,
        .data = captured ? tvb_get_ptr(tvb, 0, (int)captured) : NULL,
        .length = header_length + captured,
        .missing = MAX(tvb_reported_length(tvb), captured) - captured,
        .found = found,
    };
    frame.found_count = find_messages(pinfo, tree, frame.line, found, G_N_ELEMENTS(found));
    if (header_length) {
        guint8 *whole = wmem_alloc(pinfo->pool, frame.length);
        memcpy(whole, header, header_length);
        if (captured) memcpy(whole + header_length, frame.data, captured);
        frame.data = whole;
    }
    const gint64 time = (gint64)((guint64)pinfo->abs_ts.secs * NANOSECONDS + (guint64)pinfo->abs_ts.nsecs);
    const callstate_status status = callstate_engine_feed_frame(engine, pinfo->num, time, &frame);
    if (status == CALLSTATE_ERROR_INTERNAL) REPORT_DISSECTOR_BUG("%s", callstate_status_text(status));
}

/* ---- From the library to Wireshark ---- */

static tvbuff_t *message_bytes(tvbuff_t *frame, packet_info *pinfo, const callstate_item *item, size_t header_length) {
    const int length = (int)item->length;
    if (item->integer >= (gint64)header_length)
        return tvb_new_subset_length(frame, (int)(item->integer - (gint64)header_length), length);
    const guint8 *copy = length ? wmem_memdup(pinfo->pool, item->bytes, item->length) : (const guint8 *)"";
    tvbuff_t *whole = tvb_new_child_real_data(frame, copy, (guint)length, length);
    add_new_data_source(pinfo, whole, "Callstate message");
    return whole;
}

static proto_item *add_item(proto_tree *tree, packet_info *pinfo, tvbuff_t *tvb, const callstate_item *item) {
    field *kind = &fields[item->field];
    const int length = (int)item->length, start = length ? (int)item->offset : 0;
    switch (kind->declared.value_type) {
    case CALLSTATE_TYPE_BOOLEAN:
        return proto_tree_add_boolean(tree, kind->hf, tvb, start, length, item->integer != 0);
    case CALLSTATE_TYPE_INTEGER:
        return proto_tree_add_int64(tree, kind->hf, tvb, start, length, item->integer);
    case CALLSTATE_TYPE_TEXT:
    case CALLSTATE_TYPE_MESSAGE:
        return proto_tree_add_string(tree, kind->hf, tvb, start, length, item->text);
    case CALLSTATE_TYPE_BYTES:
        return proto_tree_add_bytes_with_length(tree, kind->hf, tvb, start, length, item->bytes, (int)item->integer);
    case CALLSTATE_TYPE_FRAME:
        return proto_tree_add_uint(tree, kind->hf, tvb, start, length, (guint32)item->integer);
    case CALLSTATE_TYPE_DURATION: {
        nstime_t time = {.secs = item->integer / NANOSECONDS, .nsecs = (int)(item->integer % NANOSECONDS)};
        return proto_tree_add_time(tree, kind->hf, tvb, start, length, &time);
    }
    case CALLSTATE_TYPE_NOTE:
    case CALLSTATE_TYPE_WARNING:
    case CALLSTATE_TYPE_ERROR:
        return proto_tree_add_expert_format(tree, pinfo, &kind->expert, tvb, start, length, "%s", item->text);
    default:
        return proto_tree_add_item(tree, kind->hf, tvb, start, length, ENC_NA);
    }
}

static void draw(tvbuff_t *frame, packet_info *pinfo, proto_tree *tree, const callstate_description *said,
                 size_t header_length) {
    proto_item *root = proto_tree_add_item(tree, proto, frame, 0, 0, ENC_NA);
    proto_tree *parents[64] = {proto_item_add_subtree(root, ett_root)};
    tvbuff_t *message = frame;
    if (*said->summary) {
        proto_item_append_text(root, ": %s", said->summary);
        col_append_sep_fstr(pinfo->cinfo, COL_INFO, " ", "[%s]", said->summary);
    }
    for (const callstate_item *item = said->items, *end = item + said->item_count; item < end; item++) {
        const field *kind = &fields[item->field];
        const size_t depth = MIN(item->depth, G_N_ELEMENTS(parents) - 2);
        if (kind->declared.value_type == CALLSTATE_TYPE_MESSAGE) message = message_bytes(frame, pinfo, item, header_length);
        proto_item *added = add_item(parents[depth], pinfo, kind->declared.computed ? frame : message, item);
        if (kind->declared.computed) proto_item_set_generated(added);
        if (item->remark) proto_item_append_text(added, " (%s)", item->remark);
        if (item + 1 < end && item[1].depth > item->depth) parents[depth + 1] = proto_item_add_subtree(added, kind->ett);
    }
}

static int dissect(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data G_GNUC_UNUSED) {
    if (pinfo->rec->rec_type != REC_TYPE_PACKET) return 0;
    guint8 header[16];
    const size_t header_length = restore_header(pinfo, header);
    if (PINFO_FD_VISITED(pinfo)) {
        revisited = pinfo->num == 1 || pinfo->num == revisited + 1 ? pinfo->num : 0;
    } else {
        revisited = 0;
        feed(tvb, pinfo, tree, header, header_length);
    }
    callstate_description said;
    guint32 detail = all_fields ? CALLSTATE_DETAIL_ALL : CALLSTATE_DETAIL_SERVICES;
    if (!proto_field_is_referenced(tree, proto)) detail = CALLSTATE_DETAIL_BRIEF;
    if (callstate_engine_describe(engine, pinfo->num, detail, frame_buffer, &said) != CALLSTATE_OK) return 0;
    if (said.session_count || said.settled_count) tap_queue_packet(tap, pinfo, NULL);
    if (!said.item_count) return 0;
    draw(tvb, pinfo, tree, &said, header_length);
    return (int)tvb_captured_length(tvb);
}

static callstate_description describe_briefly(const packet_info *pinfo) {
    callstate_description said = {0};
    callstate_engine_describe(engine, pinfo->num, CALLSTATE_DETAIL_BRIEF, frame_buffer, &said);
    return said;
}

static epan_bool has_session(FILTER_PARAMETERS) {
    return describe_briefly(pinfo).session_count > 0;
}

static char *session_filter(FILTER_PARAMETERS) {
    const callstate_description said = describe_briefly(pinfo);
    GString *filter = g_string_new(NULL);
    callstate_session session;
    for (size_t index = 0; index < said.session_count; index++)
        if (callstate_engine_get_session(engine, said.sessions[index], session_buffer, &session) == CALLSTATE_OK)
            g_string_append_printf(filter, "%scallstate.session == \"%s\"", index ? " || " : "", session.id);
    return g_string_free(filter, FALSE);
}

/* ---- Statistics ---- */

/* The outcome under which each session is counted. One pass learns it only later, and then moves the count. */
static GHashTable *counted;

static void begin_statistics(stats_tree *statistics) {
    stats_tree_create_node(statistics, "Sessions", 0, STAT_DT_INT, TRUE);
    if (counted) g_hash_table_destroy(counted);
    counted = g_hash_table_new(NULL, NULL);
}

static void count_session(stats_tree *statistics, size_t index) {
    callstate_session session;
    if (callstate_engine_get_session(engine, index, session_buffer, &session) != CALLSTATE_OK) return;
    const char *before = g_hash_table_lookup(counted, GSIZE_TO_POINTER(index));
    const char *now = g_intern_string(session.outcome);
    if (before == now) return;
    const int all = increase_stat_node(statistics, "Sessions", 0, TRUE, !before);
    const int service = increase_stat_node(statistics, session.service, all, TRUE, !before);
    if (before) increase_stat_node(statistics, before, service, FALSE, -1);
    increase_stat_node(statistics, now, service, FALSE, 1);
    g_hash_table_insert(counted, GSIZE_TO_POINTER(index), (gpointer)now);
}

static tap_packet_status count_frame(stats_tree *statistics, packet_info *pinfo, epan_dissect_t *dissection G_GNUC_UNUSED,
                                     const void *data G_GNUC_UNUSED, tap_flags_t flags G_GNUC_UNUSED) {
    const callstate_description said = describe_briefly(pinfo);
    for (size_t index = 0; index < said.session_count; index++) count_session(statistics, said.sessions[index]);
    for (size_t index = 0; !finished && index < said.settled_count; index++) count_session(statistics, said.settled[index]);
    return TAP_PACKET_REDRAW;
}

/* ---- The life of a capture ---- */

static void open_capture(void) {
    engine = callstate_engine_new();
    frame_buffer = callstate_buffer_new();
    session_buffer = callstate_buffer_new();
    finished = false;
    revisited = 0;
    for (const preference *each = preferences; each < preferences + preference_count; each++) {
        const char *value = each->declared.choice_count ? each->declared.choices[each->choice] : each->text;
        if (callstate_engine_set(engine, each->declared.name, value) != CALLSTATE_OK)
            report_failure("callstate.%s: \"%s\" is ignored. %s.", each->declared.name, value, each->declared.help);
    }
}

/* Wireshark also calls this after it has filtered a capture that is still running. */
static void end_first_pass(void) {
    if (!revisited) finished = callstate_engine_finish(engine) == CALLSTATE_OK;
}

static void close_capture(void) {
    g_clear_pointer(&engine, callstate_engine_free);
    g_clear_pointer(&frame_buffer, callstate_buffer_free);
    g_clear_pointer(&session_buffer, callstate_buffer_free);
}

/* ---- Registration ---- */

static void register_field(field *kind, expert_module_t *experts) {
    static const struct {
        enum ftenum type;
        int display, severity;
    } forms[] = {
        [CALLSTATE_TYPE_GROUP] = {FT_NONE, BASE_NONE, 0},
        [CALLSTATE_TYPE_BOOLEAN] = {FT_BOOLEAN, BASE_NONE, 0},
        [CALLSTATE_TYPE_INTEGER] = {FT_INT64, BASE_DEC, 0},
        [CALLSTATE_TYPE_TEXT] = {FT_STRING, BASE_NONE, 0},
        [CALLSTATE_TYPE_BYTES] = {FT_BYTES, BASE_NONE, 0},
        [CALLSTATE_TYPE_FRAME] = {FT_FRAMENUM, BASE_NONE, 0},
        [CALLSTATE_TYPE_DURATION] = {FT_RELATIVE_TIME, BASE_NONE, 0},
        [CALLSTATE_TYPE_MESSAGE] = {FT_STRING, BASE_NONE, 0},
        [CALLSTATE_TYPE_NOTE] = {FT_NONE, BASE_NONE, PI_NOTE},
        [CALLSTATE_TYPE_WARNING] = {FT_NONE, BASE_NONE, PI_WARN},
        [CALLSTATE_TYPE_ERROR] = {FT_NONE, BASE_NONE, PI_ERROR},
    };
    const callstate_field *declared = &kind->declared;
    const callstate_type type = declared->value_type;
    kind->hf = kind->ett = -1;
    kind->expert = (expert_field)EI_INIT;
    if (forms[type].severity) {
        const ei_register_info expert = {
            &kind->expert, {declared->name, PI_PROTOCOL, forms[type].severity, declared->title, EXPFILL}};
        expert_register_field_array(experts, wmem_memdup(wmem_epan_scope(), &expert, sizeof expert), 1);
        return;
    }
    hf_register_info info = {
        &kind->hf, {declared->title, declared->name, forms[type].type, forms[type].display, NULL, 0, NULL, HFILL}};
    if (declared->routine) info.hfinfo.blurb = "Needs the preference callstate.all_fields";
    if (declared->named_value_count) {
        val64_string *names = wmem_alloc0_array(wmem_epan_scope(), val64_string, declared->named_value_count + 1);
        for (size_t index = 0; index < declared->named_value_count; index++)
            names[index] = (val64_string){(guint64)declared->named_values[index].value, declared->named_values[index].name};
        info.hfinfo.strings = names;
        info.hfinfo.display |= BASE_VAL64_STRING;
    }
    /* The packet list draws arrows for these. */
    if (!strcmp(declared->name, "callstate.invoke_in")) info.hfinfo.strings = FRAMENUM_TYPE(FT_FRAMENUM_REQUEST);
    if (!strcmp(declared->name, "callstate.answer_in")) info.hfinfo.strings = FRAMENUM_TYPE(FT_FRAMENUM_RESPONSE);
    proto_register_field_array(proto, wmem_memdup(wmem_epan_scope(), &info, sizeof info), 1);
}

static void register_fields(void) {
    size_t count = 0;
    for (callstate_field declared; callstate_field_get(count, &declared) == CALLSTATE_OK;) count++;
    fields = wmem_alloc_array(wmem_epan_scope(), field, count);
    int **subtrees = g_new(int *, count + 1);
    expert_module_t *experts = expert_register_protocol(proto);
    for (size_t index = 0; index < count; index++) {
        callstate_field_get(index, &fields[index].declared);
        register_field(&fields[index], experts);
        subtrees[index] = &fields[index].ett;
    }
    subtrees[count] = &ett_root;
    proto_register_subtree_array(subtrees, (int)count + 1);
    g_free(subtrees);
}

static void register_preferences(void) {
    module_t *module = prefs_register_protocol(proto, NULL);
    for (callstate_setting declared; callstate_setting_get(preference_count, &declared) == CALLSTATE_OK;) preference_count++;
    preferences = wmem_alloc0_array(wmem_epan_scope(), preference, preference_count);
    for (size_t index = 0; index < preference_count; index++) {
        preference *each = &preferences[index];
        callstate_setting *declared = &each->declared;
        callstate_setting_get(index, declared);
        if (!declared->choice_count) {
            each->text = "";
            prefs_register_string_preference(module, declared->name, declared->title, declared->help, &each->text);
            continue;
        }
        enum_val_t *choices = wmem_alloc0_array(wmem_epan_scope(), enum_val_t, declared->choice_count + 1);
        for (size_t choice = 0; choice < declared->choice_count; choice++)
            choices[choice] = (enum_val_t){declared->choices[choice], declared->choices[choice], (int)choice};
        prefs_register_enum_preference(module, declared->name, declared->title, declared->help, &each->choice, choices, FALSE);
    }
    prefs_register_bool_preference(module, "all_fields", "Show all fields",
                                   "Also show the fields of ISUP and H.225.0 that the stock tree has", &all_fields);
}

static void register_protocol(void) {
    proto = proto_register_protocol("Callstate", "Callstate", "callstate");
    register_fields();
    register_preferences();
    handle = register_dissector("callstate", dissect, proto);
    register_postdissector(handle);
    register_init_routine(open_capture);
    register_postseq_cleanup_routine(end_first_pass);
    register_cleanup_routine(close_capture);
    register_conversation_filter("callstate", "Callstate session", has_session, session_filter FILTER_USER_DATA);
    tap = register_tap("callstate");
}

static void register_handoff(void) {
    GArray *ids = g_array_new(FALSE, FALSE, sizeof(int));
    for (int kind = 0; kind < WANTED_COUNT; kind++) {
        wanted[kind] = proto_get_id_by_filter_name(wanted_names[kind]);
        if (wanted[kind] >= 0) g_array_append_val(ids, wanted[kind]);
    }
    set_postdissector_wanted_hfids(handle, ids);
    point_code_type = address_type_get_by_name("AT_SS7PC");
    stats_tree_register_plugin("callstate", "callstate", "Callstate services", 0, count_frame, begin_statistics, NULL);
}

EXPORT const char plugin_version[] = PLUGIN_VERSION;
EXPORT const int plugin_want_major = WIRESHARK_VERSION_MAJOR;
EXPORT const int plugin_want_minor = WIRESHARK_VERSION_MINOR;

EXPORT void plugin_register(void) {
    static const proto_plugin plugin = {register_protocol, register_handoff};
    proto_register_plugin(&plugin);
}

#if SINCE(4, 4)
#include <wsutil/plugins.h>

EXPORT uint32_t plugin_describe(void) {
    return WS_PLUGIN_DESC_DISSECTOR;
}
#endif
