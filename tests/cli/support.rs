//! A scratch folder in which to run the real program.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// The tests already keep every core busy. `--threads` overrides this.
pub const ONE_THREAD: (&str, &str) = ("RAYON_NUM_THREADS", "1");

/// A file under the folder that `MYOBEAT_TEST_DATA` names. Without it, says that the test is skipped.
pub fn shared(relative: &str) -> Option<String> {
    let Some(folder) = std::env::var_os("MYOBEAT_TEST_DATA") else {
        assert!(may_skip(), "MYOBEAT_TEST_DATA must name the folder that holds {relative}");
        eprintln!("skipped: set MYOBEAT_TEST_DATA to the folder that holds {relative}");
        return None;
    };
    let path = Path::new(&folder).join(relative).canonicalize();
    Some(path.unwrap_or_else(|error| panic!("{relative} in the test data: {error}")).display().to_string())
}

/// `.ci/run` forbids it, so that no test passes there for lack of a tool or of data.
fn may_skip() -> bool {
    std::env::var_os("MYOBEAT_TEST_STRICT").is_none()
}

pub fn project_file(relative: &str) -> String {
    format!("{}/{relative}", env!("CARGO_MANIFEST_DIR"))
}

/// The working folder of the commands. It is removed when dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With the built-in ventricle in `w/mesh` and its fibers in `w/fibers`.
    pub fn with_fibers() -> Self {
        let scratch = Self::new();
        scratch.run("mesh ideal lv -o w/mesh").manifest();
        scratch.run("fibers w/mesh -o w/fibers").manifest();
        scratch
    }

    /// With a coarse built-in ventricle, as far as `w/prestress`.
    pub fn with_coarse_prestress() -> Self {
        let scratch = Self::new();
        scratch.run("mesh ideal lv --size 10 -o w/mesh").manifest();
        scratch.run("fibers w/mesh -o w/fibers").manifest();
        scratch.run("prestress w/fibers -o w/prestress").manifest();
        scratch
    }

    /// The same with two ventricles. It needs Gmsh.
    pub fn with_coarse_biventricle() -> Self {
        let scratch = Self::new();
        let script = project_file("meshes/biv.geo");
        let mut gmsh = Command::new("gmsh");
        gmsh.args(["-3", &script, "-clscale", "3", "-o"]).arg(scratch.path("biv.msh"));
        Outcome::from(gmsh.output().unwrap()).assert_succeeded();
        scratch.run("mesh import biv.msh -o w/mesh").manifest();
        scratch.run("fibers w/mesh -o w/fibers").manifest();
        scratch.run("prestress w/fibers -o w/prestress").manifest();
        scratch
    }

    /// Runs the Makefile of a study in `pipelines/`, into the folder `study`.
    pub fn make(&self, study: &str, arguments: &[&str]) -> Outcome {
        let mut make = Command::new("make");
        make.args(["-f", &project_file(&format!("pipelines/{study}/Makefile")), "OUT=study"]).args(arguments);
        make.env("MYOBEAT", env!("CARGO_BIN_EXE_myobeat")).current_dir(self.0.path()).output().unwrap().into()
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// The manifest on disk in this folder.
    pub fn manifest(&self, dir: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(dir).join("manifest.json")).unwrap()).unwrap()
    }

    /// The bytes of every file under a folder, to show that a command left it alone.
    pub fn contents(&self, dir: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files = BTreeMap::new();
        let mut pending = vec![self.path(dir)];
        while let Some(path) = pending.pop() {
            if path.is_dir() {
                pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
            } else {
                files.insert(path.clone(), fs::read(path).unwrap());
            }
        }
        files
    }

    /// `myobeat` with the words of `line` as its arguments, ready for more.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_myobeat"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
            .env(ONE_THREAD.0, ONE_THREAD.1)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// Runs a line such as `mesh ideal lv -o w/mesh`.
    pub fn run(&self, line: &str) -> Outcome {
        self.run_with(line, &[])
    }

    /// The same, followed by arguments that may hold spaces.
    pub fn run_with(&self, line: &str, arguments: &[&str]) -> Outcome {
        self.command(line).args(arguments).output().unwrap().into()
    }

    /// Runs a line with `input` on its standard input.
    pub fn pipe(&self, input: &str, line: &str) -> Outcome {
        let mut child = self.command(line).stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Outcome {
    /// None after death by a signal.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Outcome {
    #[track_caller]
    pub fn assert_succeeded(&self) {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
    }

    /// Asserts success, and returns the manifest that was printed.
    #[track_caller]
    pub fn manifest(&self) -> Value {
        self.assert_succeeded();
        serde_json::from_str(&self.stdout).expect("standard output holds one manifest and nothing else")
    }

    /// Asserts exit status 2, no output, and a message with a remedy and all these words.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert_eq!(self.status, Some(2), "{}", self.stderr);
        assert_eq!(self.stdout, "");
        for word in words.iter().chain(&["help"]) {
            assert!(self.stderr.contains(word), "`{word}` is missing from: {}", self.stderr);
        }
    }
}

/// The file with this role in a printed manifest.
#[track_caller]
pub fn file(manifest: &Value, role: &str) -> PathBuf {
    let name =
        manifest["files"][role]["path"].as_str().unwrap_or_else(|| panic!("no file has the role {role}"));
    Path::new(manifest["dir"].as_str().unwrap()).join(name)
}

/// The number under a dotted key of a manifest's `results`, such as `cavities.lv.volume_ml`.
#[track_caller]
pub fn result(manifest: &Value, key: &str) -> f64 {
    let value = key.split('.').fold(&manifest["results"], |branch, name| {
        name.parse().map_or(&branch[name], |index: usize| &branch[index])
    });
    value.as_f64().unwrap_or_else(|| panic!("results.{key} is {value}"))
}

#[track_caller]
pub fn assert_near(manifest: &Value, key: &str, expected: f64, tolerance: f64) {
    let found = result(manifest, key);
    assert!((found - expected).abs() <= tolerance, "{key} is {found}, not {expected}");
}

/// A column of a CSV file.
#[track_caller]
pub fn numbers_under(heading: &str, table: &Path) -> Vec<f64> {
    let mut reader = csv::Reader::from_path(table).unwrap();
    let column = reader.headers().unwrap().iter().position(|name| name == heading).unwrap();
    reader.records().map(|row| row.unwrap()[column].parse().unwrap()).collect()
}

/// Whether a program that some tests need is installed. Without it, says that the test is skipped.
pub fn is_installed(program: &str) -> bool {
    is_there(program, Command::new(program).arg("--version").output().is_ok())
}

/// The same for Python modules, with commas between them.
pub fn has_python(modules: &str) -> bool {
    let search = format!(
        "from importlib.util import find_spec; exit(not all(find_spec(m.strip()) for m in '{modules}'.split(',')))"
    );
    let found = Command::new("python3").args(["-c", &search]).status().is_ok_and(|status| status.success());
    is_there(&format!("python3 with {modules}"), found)
}

fn is_there(what: &str, found: bool) -> bool {
    assert!(found || may_skip(), "{what} must be installed");
    if !found {
        eprintln!("skipped: {what} is not installed");
    }
    found
}
