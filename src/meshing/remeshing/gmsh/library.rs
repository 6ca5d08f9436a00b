//! Runs a script in this process, through gmsh-sys.

use std::ffi::{CStr, CString, c_void};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

/// The versions whose functions, as far as they are called here, have the signatures that gmsh-sys binds.
const VERSIONS: [&str; 5] = ["4.4", "4.5", "4.6", "4.7", "4.8"];

/// Gmsh has one global state.
static IN_USE: Mutex<()> = Mutex::new(());

/// The version of the loaded library, if it can be called. It is read from the file's name, such as `libgmsh.so.4.8.4`, because
/// later versions crash in the very first call.
pub fn version() -> Option<String> {
    let mut found = MaybeUninit::<libc::Dl_info>::zeroed();
    // SAFETY: `dladdr` only looks the address up. On success it has filled `found`, with a name that
    // lasts as long as the library is loaded.
    let file = unsafe {
        if libc::dladdr(gmsh_sys::gmshInitialize as *const c_void, found.as_mut_ptr()) == 0 {
            return None;
        }
        CStr::from_ptr(found.assume_init().dli_fname)
    };
    let file = std::fs::canonicalize(file.to_str().ok()?).ok()?;
    let numbers: Vec<_> =
        file.file_name()?.to_str()?.split('.').filter(|part| part.parse::<u32>().is_ok()).collect();
    VERSIONS.contains(&numbers.get(..2)?.join(".").as_str()).then(|| numbers.join("."))
}

/// Call it only after [`version`] has returned one.
pub fn run(script: &Path) -> Result<(), String> {
    let script = CString::new(script.as_os_str().as_bytes()).map_err(|cause| cause.to_string())?;
    let _turn = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
    let (mut status, mut ignored) = (0, 0);
    // SAFETY: the signatures are those of this version, the strings outlive the calls, and the lock keeps
    // other threads out. The C interface catches Gmsh's exceptions.
    unsafe {
        gmsh_sys::gmshInitialize(0, null_mut(), 0, &mut status);
        if status == 0 {
            gmsh_sys::gmshOptionSetNumber(c"General.Terminal".as_ptr(), 0.0, &mut ignored);
            gmsh_sys::gmshOpen(script.as_ptr(), &mut status);
            gmsh_sys::gmshClear(&mut ignored);
            gmsh_sys::gmshFinalize(&mut ignored);
        }
    }
    if status == 0 { Ok(()) } else { Err(format!("its library returned the error {status}")) }
}
