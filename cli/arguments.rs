//! The command line as it is typed. `plan` turns it into work.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;

use crate::flags::{BeatFlags, CalibrateFlags, Common, FiberFlags, MeshFlags, PrestressFlags, SettingFlags};
use crate::help;

/// From a patient's ventricular mesh to a simulated heartbeat
#[derive(Debug, Parser)]
#[command(version, after_help = help::OVERVIEW, max_term_width = 110)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// How to report on standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text", display_order = 900)]
    pub progress: ProgressFormat,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum ProgressFormat {
    // Bars at a terminal, and lines for people.
    Text,
    // One event a line, and nothing else.
    Json,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Document {
    Case,
    Manifest,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Make a checked, tagged mesh in mm
    #[command(subcommand, after_help = help::MESH)]
    Mesh(Box<MeshCommand>),
    #[command(flatten)]
    Stage(Box<StageCommand>),
    /// Run the pipeline over lists or ranges of settings, and compare the runs
    #[command(after_help = help::SWEEP)]
    Sweep(Box<SweepArguments>),
    #[command(flatten)]
    Tool(ToolCommand),
}

/// Commands that write a folder with a manifest.
#[derive(Debug, Subcommand)]
pub enum StageCommand {
    /// Run all five stages, skipping those that are up to date
    #[command(after_help = help::RUN)]
    Run(Box<RunArguments>),
    /// Compute the fiber, sheet and normal directions
    #[command(visible_alias = "fibres", after_help = help::FIBERS)]
    Fibers {
        #[command(flatten)]
        flags: FiberFlags,
        #[command(flatten)]
        stage: StageArguments,
    },
    /// Find the stressed end-diastolic state
    #[command(after_help = help::PRESTRESS)]
    Prestress {
        #[command(flatten)]
        flags: PrestressFlags,
        #[command(flatten)]
        stage: StageArguments,
    },
    /// Simulate heartbeats
    #[command(after_help = help::BEAT)]
    Beat {
        #[command(flatten)]
        flags: BeatFlags,
        #[command(flatten)]
        stage: StageArguments,
    },
    /// Write the VTK series, pressure-volume table, plots and report
    #[command(after_help = help::EXPORT)]
    Export(StageArguments),
    /// Simulate electrophysiology alone
    #[command(after_help = help::EP)]
    Ep(ResumableArguments),
    /// Fit the model to a patient's figures, curves, motion and ECG
    #[command(after_help = help::CALIBRATE)]
    Calibrate {
        #[command(flatten)]
        flags: Box<CalibrateFlags>,
        #[command(flatten)]
        given: ResumableArguments,
    },
    /// Load the wall alone, with prescribed pressures and tension
    #[command(after_help = help::LOAD)]
    Load(ResumableArguments),
    /// Simulate the blood in the left ventricle
    #[command(after_help = help::FLOW)]
    Flow(ResumableArguments),
    /// Compute a stage again, from the inputs and settings in its manifest
    #[command(after_help = help::REPEAT)]
    Repeat {
        /// The manifest, or its folder
        manifest: PathBuf,
        #[command(flatten)]
        common: Common,
    },
}

/// Commands that write no manifest.
#[derive(Debug, Subcommand)]
pub enum ToolCommand {
    /// Say which stages of a study are stale, and why
    #[command(after_help = help::STATUS)]
    Status {
        /// The folder of a study, or of one stage
        dir: PathBuf,
        #[command(flatten)]
        settings: SettingFlags,
    },
    /// Put several runs into one CSV table, and overlay their loops
    #[command(after_help = help::COMPARE)]
    Compare {
        /// The folders of studies, or of beat, ep or export stages, or their manifests
        #[arg(required = true, value_name = "DIR")]
        runs: Vec<PathBuf>,
        /// The folder for compare.csv and the overlaid plots [default: the table on standard output]
        #[arg(short, long, value_name = "DIR")]
        output: Option<PathBuf>,
        /// Give a run that cannot be read, or that has an error.txt, a row with that error
        #[arg(short, long)]
        keep_going: bool,
        /// Write only errors to standard error
        #[arg(short, long)]
        quiet: bool,
    },
    /// Write a case file that lists and explains every setting
    #[command(after_help = help::INIT)]
    Init {
        /// The file to write [default: standard output]
        file: Option<PathBuf>,
        /// The same as FILE
        #[arg(short, long, value_name = "FILE", conflicts_with = "file")]
        output: Option<PathBuf>,
        #[command(flatten)]
        settings: SettingFlags,
        /// Replace the file if it exists
        #[arg(long)]
        force: bool,
    },
    /// Print the JSON Schema of case files or of manifests
    Schema {
        /// What the schema describes
        document: Document,
    },
    /// Print every setting with its default, range and meaning, in Markdown
    Reference,
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions {
        /// The shell that will read it
        shell: Shell,
    },
    /// Print the manual page
    Man {
        /// Write a page for every command into this folder instead
        #[arg(short, long, value_name = "DIR")]
        output: Option<PathBuf>,
    },
    /// Pace a single cell, and print its resting potential, peak and APD90
    #[command(after_help = help::CELL)]
    Cell {
        /// A CellML file, or a built-in model such as bueno-orovio-epi or ten-tusscher-endo
        model: String,
        /// The time from one stimulus to the next
        #[arg(long, value_name = "MS", default_value_t = 1000.0)]
        period: f64,
        /// How many beats to pace; the last is measured
        #[arg(long, value_name = "N", default_value_t = 1)]
        beats: usize,
        /// Pace until the beats repeat
        #[arg(long, conflicts_with = "beats")]
        steady: bool,
        /// Also measure premature beats after the last
        #[arg(long)]
        restitution: bool,
        /// The folder for trace.csv, cell.svg, cell.png and state.json
        #[arg(short, long, value_name = "DIR")]
        output: Option<PathBuf>,
    },
    /// Run a benchmark with known answers, and exit with status 3 if a check fails
    #[command(after_help = help::VERIFY)]
    Verify {
        /// heartbeat, coupling, mechanics, conduction, circulation, flow, fsi, splitting, land2015, arostica2025 or niederer2011;
        /// or a paper: dede2020, arens2018, azzolin2018, colli-franzone2015 or quarteroni2017
        name: String,
        /// Write results.json, and a paper's figures, into this folder
        #[arg(short, long, value_name = "DIR")]
        output: Option<PathBuf>,
        /// Use a mesh and a time span so small that it takes seconds
        #[arg(long, conflicts_with = "full")]
        quick: bool,
        /// Use the size of the published benchmark, which takes minutes to days
        #[arg(long)]
        full: bool,
        /// Print only errors on standard error
        #[arg(short, long)]
        quiet: bool,
    },
}

#[derive(Debug, Subcommand)]
pub enum MeshStageCommand {
    /// Read a mesh of one or two ventricles
    #[command(after_help = help::MESH_IMPORT)]
    Import {
        /// A volume mesh, surfaces or a label image, in any of the usual formats
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        flags: MeshFlags,
        #[command(flatten)]
        common: Common,
    },
    /// Make a built-in geometry
    #[command(after_help = help::MESH_IDEAL)]
    Ideal {
        /// lv (a left ventricle, the default), biv (both ventricles), heart (four chambers), slab or wedge
        shape: Option<String>,
        #[command(flatten)]
        flags: MeshFlags,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(Debug, Subcommand)]
pub enum MeshCommand {
    #[command(flatten)]
    Stage(MeshStageCommand),
    /// Report a mesh's unit, volumes, wall thickness, quality and defects, and write nothing
    #[command(after_help = help::MESH_CHECK)]
    Check(MeshCheckArguments),
    /// Write a mesh with its patches and fibers for another solver
    #[command(after_help = help::MESH_EXPORT)]
    Export(MeshExportArguments),
}

#[derive(Debug, Args)]
pub struct MeshCheckArguments {
    /// What `mesh import` takes, or the folder of a mesh stage
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub flags: MeshFlags,
    #[command(flatten)]
    pub settings: SettingFlags,
    /// Write only errors to standard error
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Debug, Args)]
pub struct MeshExportArguments {
    /// The manifest of a mesh or a fibers stage, or its folder [default: standard input]
    pub upstream: Option<PathBuf>,
    /// The file to write, or a folder for files named mesh.*
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// gmsh, vtu, vtk, carp, xdmf or svmultiphysics [default: from the extension, .msh, .vtu, .vtk, .pts or .xdmf]
    #[arg(long)]
    pub format: Option<String>,
    /// Write only errors to standard error
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Debug, Args)]
pub struct RunArguments {
    /// The files to import [default: the built-in left ventricle]
    #[arg(long = "mesh", value_name = "FILE", num_args = 1..)]
    pub files: Vec<PathBuf>,
    /// A built-in geometry in place of a file: lv, biv, heart, slab or wedge
    #[arg(long, conflicts_with = "files")]
    pub shape: Option<String>,
    #[command(flatten)]
    pub mesh: MeshFlags,
    #[command(flatten)]
    pub fibers: FiberFlags,
    #[command(flatten)]
    pub prestress: PrestressFlags,
    #[command(flatten)]
    pub beat: BeatFlags,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct SweepArguments {
    /// A setting and its values, as KEY=A,B,C or as the range KEY=LOW..HIGH; may be repeated
    #[arg(long, required = true, value_name = "KEY=VALUES")]
    pub vary: Vec<String>,
    /// The values of one range [default: 5], or the base points of several [default: 8 for morris, 64 for sobol]
    #[arg(long, value_name = "N")]
    pub samples: Option<usize>,
    /// How to rank the influence of ranges: morris (the default) or sobol
    #[arg(long, value_name = "METHOD")]
    pub sensitivity: Option<String>,
    /// Take another set of base points
    #[arg(long, value_name = "N")]
    pub seed: Option<u32>,
    /// A column of compare.csv to plot, such as qrs_ms; may be repeated
    #[arg(long = "figure", value_name = "NAME", value_delimiter = ',')]
    pub figures: Vec<String>,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Debug, Args)]
pub struct StageArguments {
    /// The manifest of the stage before, or its folder [default: standard input]
    pub upstream: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct ResumableArguments {
    /// Go on from the checkpoint in the output folder, or refuse
    #[arg(long)]
    pub resume: bool,
    #[command(flatten)]
    pub stage: StageArguments,
}
