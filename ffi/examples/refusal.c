/* A terminal asks for a three-way call, and the network refuses. Prints the fields and the session.
 *
 *     cc refusal.c $(pkg-config --cflags --libs callstate)
 */

#include <callstate.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void check(callstate_status status) {
    if (status == CALLSTATE_OK) return;
    fprintf(stderr, "callstate: %s\n", callstate_status_text(status));
    exit(1);
}

static void print_items(const callstate_description *description) {
    for (size_t index = 0; index < description->item_count; index++) {
        const callstate_item *item = &description->items[index];
        callstate_field field;
        check(callstate_field_get(item->field, &field));
        printf("%*s%s", (int)item->depth * 2, "", field.name);
        if (item->text) printf(" = %s", item->text);
        if (field.value_type == CALLSTATE_TYPE_INTEGER) printf(" = %" PRId64, item->integer);
        printf(" [%zu, %zu)\n", item->offset, item->offset + item->length);
    }
}

int main(void) {
    static const uint8_t request[] = {8, 1, 0x01, 0x62, 0x1c, 9, 0x91, 0xa1, 6, 2, 1, 1, 2, 1, 4};
    static const uint8_t refusal[] = {8, 1, 0x81, 0x62, 0x1c, 9, 0x91, 0xa3, 6, 2, 1, 1, 2, 1, 0};
    const callstate_message messages[] = {
        {.layer = CALLSTATE_LAYER_Q931, .data = request, .length = sizeof request, .from = CALLSTATE_FROM_USER},
        {.layer = CALLSTATE_LAYER_Q931, .data = refusal, .length = sizeof refusal, .from = CALLSTATE_FROM_NETWORK},
    };
    if (callstate_abi_version() != CALLSTATE_ABI_VERSION) return 1;
    callstate_buffer *buffer = callstate_buffer_new();

    callstate_description description;
    check(callstate_decode(CALLSTATE_LAYER_Q931, request, sizeof request, NULL, NULL, buffer, &description));
    print_items(&description);

    callstate_engine *engine = callstate_engine_new();
    check(callstate_engine_feed_message(engine, 1, 0, &messages[0]));
    check(callstate_engine_feed_message(engine, 2, 40000000, &messages[1]));
    check(callstate_engine_finish(engine));

    callstate_session session;
    for (size_t index = 0; callstate_engine_get_session(engine, index, buffer, &session) == CALLSTATE_OK; index++) {
        printf("%s %s: %s\n", session.service, session.outcome, session.error ? session.error : "no error");
        for (size_t step = 0; step < session.transition_count; step++) {
            const callstate_transition *change = &session.transitions[step];
            printf("  frame %" PRIu64 ", %s: %s -> %s\n", change->frame, change->role, change->from, change->to);
        }
    }
    callstate_finding finding;
    for (size_t index = 0; callstate_engine_get_finding(engine, index, buffer, &finding) == CALLSTATE_OK; index++)
        printf("%s %s: %s\n", finding.standard, finding.clause, finding.message);

    callstate_engine_free(engine);
    callstate_buffer_free(buffer);
    return 0;
}
