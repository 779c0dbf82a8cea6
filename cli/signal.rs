//! Signals. The first ends the input. The second removes the temporary files and ends the program.

use std::ffi::CString;
use std::fs::OpenOptions;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

/// `timeout` sends its signal twice: to the program, and to its group. Signals this close together count as one.
const REPEAT: Duration = Duration::from_millis(50);

/// Every temporary file that was made. A signal handler can read this list, since that takes no lock.
static TEMPORARY_FILES: OnceLock<Box<Node>> = OnceLock::new();

struct Node {
    path: CString,
    next: OnceLock<Box<Node>>,
}

/// Installs the handlers. The first signal sets the flag.
pub fn install() -> io::Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    let (flag, first) = (Arc::clone(&stop), Arc::new(OnceLock::new()));
    register(move || {
        if !flag.swap(true, Ordering::SeqCst) {
            first.get_or_init(Instant::now);
        } else if first.get().is_some_and(|first| first.elapsed() > REPEAT) {
            remove_temporary_files();
            #[cfg(not(target_os = "wasi"))]
            signal_hook::low_level::exit(130);
        }
    })?;
    Ok(stop)
}

/// For SIGINT, SIGTERM, and SIGHUP unless `nohup` has asked for it to be ignored.
#[cfg(unix)]
fn register(handler: impl Fn() + Clone + Send + Sync + 'static) -> io::Result<()> {
    // SAFETY: ignoring a signal runs no code.
    let hang_up =
        (unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } != libc::SIG_IGN).then_some(libc::SIGHUP);
    for signal in [libc::SIGINT, libc::SIGTERM].into_iter().chain(hang_up) {
        // SAFETY: the handler neither allocates nor waits. It calls only clock_gettime, unlink and _exit.
        unsafe { signal_hook::low_level::register(signal, handler.clone()) }?;
    }
    Ok(())
}

/// For Ctrl-C and Ctrl-Break. The handler runs on a thread of its own. signal-hook's way, through the C runtime, crashes
/// under Wine.
#[cfg(windows)]
fn register(handler: impl Fn() + Send + Sync + 'static) -> io::Result<()> {
    static HANDLERS: std::sync::Mutex<Vec<Box<dyn Fn() + Send>>> = std::sync::Mutex::new(Vec::new());
    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn SetConsoleCtrlHandler(routine: extern "system" fn(u32) -> i32, add: i32) -> i32;
    }
    extern "system" fn routine(_event: u32) -> i32 {
        HANDLERS.lock().inspect(|handlers| handlers.iter().for_each(|handler| handler())).is_ok().into()
    }
    if let Ok(mut handlers) = HANDLERS.lock() {
        handlers.push(Box::new(handler));
    }
    if SetConsoleCtrlHandler(routine, 1) == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// WASI has no signals.
#[cfg(target_os = "wasi")]
fn register(_handler: impl Fn()) -> io::Result<()> {
    Ok(())
}

fn remove_temporary_files() {
    for node in std::iter::successors(TEMPORARY_FILES.get(), |node| node.next.get()) {
        if cfg!(windows) {
            // There, `unlink` does not take UTF-8.
            let _ = std::fs::remove_file(&*node.path.to_string_lossy());
        } else {
            // SAFETY: the path ends with a zero. The standard library's call may allocate, which a handler must not.
            unsafe { libc::unlink(node.path.as_ptr()) };
        }
    }
}

/// A hidden file in `folder`, which is removed when it is dropped or at a second signal.
pub fn temporary_file(folder: &Path, is_private: bool) -> io::Result<NamedTempFile> {
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    if is_private {
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    tempfile::Builder::new().prefix(".callstate-").rand_bytes(12).make_in(folder, |path| {
        let name = CString::new(path.as_os_str().as_encoded_bytes())?;
        let (mut node, mut slot) = (Box::new(Node { path: name, next: OnceLock::new() }), &TEMPORARY_FILES);
        while let Err(refused) = slot.set(node) {
            (node, slot) = (refused, &slot.wait().next);
        }
        options.open(path)
    })
}
