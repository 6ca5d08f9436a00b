//! Helpers for the tests of readers.

use std::path::PathBuf;

/// The folder of outside data, or `None` after saying that the test is skipped.
pub fn shared_data() -> Option<PathBuf> {
    let folder = std::env::var_os("MYOBEAT_TEST_DATA").map(PathBuf::from);
    if folder.is_none() {
        assert!(std::env::var_os("MYOBEAT_TEST_STRICT").is_none(), "MYOBEAT_TEST_DATA must be set");
        eprintln!("skipped: MYOBEAT_TEST_DATA is not set");
    }
    folder
}

/// Seeded copies of a file, each cut, overwritten or spliced in one place.
pub fn mutations(bytes: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    const SPLICES: [&[u8]; 8] = [b"", b"-", b"0", b" ", b"\n", b"nan", b"99999999999", b"e308"];
    let mut random = fastrand::Rng::with_seed(7);
    (0..count).map(move |_| {
        let mut bytes = bytes.to_vec();
        let at = random.usize(..bytes.len());
        match random.u8(..4) {
            0 => bytes.truncate(at),
            1 => bytes[at] = random.u8(..),
            2 => bytes[at] = random.u8(b'0'..=b'9'),
            _ => drop(bytes.splice(at..=at, SPLICES[random.usize(..SPLICES.len())].iter().copied())),
        }
        bytes
    })
}
