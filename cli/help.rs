//! The examples that end each page of `--help`.

pub const OVERVIEW: &str = "\
Examples:
  myobeat run -o w                    # the built-in left ventricle; then open w/export
  myobeat run --mesh heart.msh -o w   # a heart of your own

  myobeat mesh import heart.msh -o w/mesh \\
    | myobeat fibers -o w/fibers \\
    | myobeat prestress -o w/prestress \\
    | myobeat beat -o w/beat \\
    | myobeat export -o w/export

Each stage writes its files and manifest.json into -o DIR, and prints that manifest for the next one.
Exit status: 0 done, 2 bad input or usage, 3 the solver gave up, 130 interrupted, 1 anything else.";

pub const RUN: &str = "\
Examples:
  myobeat run -o w
  myobeat run --shape biv -o w
  myobeat run --preset human --mesh labels.nii.gz --labels totalsegmentator -o w
  myobeat run --mesh heart.msh --case patient.toml -o w
  myobeat run --mesh heart.msh --set beat.beats=3 -o w";

pub const SWEEP: &str = "\
Lists give all their combinations. Two or more ranges give a ranking of their influence on each figure.
The same command goes on after an interruption.

Examples:
  myobeat sweep --vary circulation.lv.opening_pressure_mmhg=70,85,100 -o w
  myobeat sweep --mesh heart.msh --vary fibers.rule=bayer,rossi --vary activation.alpha=-10..-6 --samples 3 -o w
  myobeat sweep --vary activation.alpha=-10..-6 --vary fibers.helix_endo_deg=40..80 --sensitivity sobol -o w";

pub const MESH: &str = "\
Examples:
  myobeat mesh import heart.msh -o w/mesh
  myobeat mesh ideal biv -o w/mesh";

pub const MESH_IMPORT: &str = "\
Examples:
  myobeat mesh import heart.msh -o w/mesh
  myobeat mesh import heart.msh --unit cm --tag base=10 --tag endo-lv=30 --tag epi=40 -o w/mesh
  myobeat mesh import epi.stl endo_lv.stl endo_rv.stl base.stl --size 4 -o w/mesh
  myobeat mesh import scan.nii.gz --label 2 -o w/mesh
  myobeat mesh import labels.nii.gz --labels totalsegmentator -o w/mesh
  myobeat mesh import four-chambers.vtk -o w/mesh
  myobeat mesh import four-chambers.vtk --region 1,2 -o w/mesh";

pub const MESH_CHECK: &str = "\
Example:
  myobeat mesh check heart.vtu | jq .results.defects";

pub const MESH_EXPORT: &str = "\
Examples:
  myobeat mesh export w/mesh -o heart.msh
  myobeat mesh export w/fibers -o carp/heart.pts
  myobeat fibers w/mesh -o w/fibers | myobeat mesh export --format xdmf -o fenics";

pub const MESH_IDEAL: &str = "\
Examples:
  myobeat mesh ideal lv -o w/mesh
  myobeat mesh ideal biv --refine 1 -o w/mesh
  myobeat mesh ideal heart -o w/mesh
  myobeat mesh ideal slab --size 0.5 -o w/mesh";

pub const FIBERS: &str = "\
Examples:
  myobeat fibers w/mesh -o w/fibers
  myobeat mesh ideal lv -o w/mesh | myobeat fibers --set fibers.helix_endo_deg=70 -o w/fibers";

pub const PRESTRESS: &str = "\
Examples:
  myobeat prestress w/fibers -o w/prestress
  myobeat prestress w/fibers --method inflate \\
    --set circulation.lv.end_diastolic_pressure_mmhg=15 -o w/prestress";

pub const BEAT: &str = "\
Examples:
  myobeat beat w/prestress -o w/beat
  myobeat beat w/prestress --set beat.beats=3 --set beat.dt_ms=0.5 -o w/beat
  myobeat beat w/prestress --set beat.beats=5 --resume -o w/beat";

pub const EXPORT: &str = "\
Examples:
  myobeat export w/beat -o w/export
  myobeat export w/beat/partial -o w/export   # what a beat had computed when it gave up";

pub const EP: &str = "\
It reads the fibers or the prestress stage, and runs for beat.beats times beat.duration_ms.

Examples:
  myobeat ep w/fibers --set ep.size_mm=1 --set ep.purkinje.tree=true -o w/ep | myobeat export -o w/maps
  myobeat ep w/fibers --set ep.model=bidomain --set beat.duration_ms=150 -o w/ep
  myobeat ep w/prestress --set ep.size_mm=1 -o w/ep | myobeat beat -o w/beat   # a beat on its activation times";

pub const CALIBRATE: &str = "\
Targets: lv. or rv. with ef_percent, edv_ml, esv_ml, peak_pressure_mmhg, peak_dp_dt_mmhg_per_s,
arterial_systolic_mmhg or arterial_diastolic_mmhg; lv.end_diastolic_pressure_mmhg, lv.unloaded_volume_ml; qrs_ms;
longitudinal_strain_percent, circumferential_strain_percent.

Examples:
  myobeat calibrate w/prestress --target lv.ef_percent=38 --target lv.peak_pressure_mmhg=142 -o w/fit
  myobeat calibrate w/prestress --targets patient.csv -o w/fit | myobeat beat -o w/beat
  myobeat calibrate w/prestress --curves volumes.csv --motion contours/*.csv --withhold 3,5 -o w/fit
  myobeat calibrate w/prestress --ecg ecg.csv --electrodes electrodes.csv -o w/fit";

pub const LOAD: &str = "\
Examples:
  myobeat load w/fibers --set load.lv_pressure_mmhg=30 -o w/passive
  myobeat load w/fibers --set load.file=loads.csv --set load.stepping=dynamic --set load.steps=500 -o w/load";

pub const FLOW: &str = "\
Examples:
  myobeat flow w/beat -o w/flow | myobeat export -o w/export
  myobeat flow w/beat --set flow.mitral.model=bernoulli --set flow.mitral.leak_area_mm2=20 -o w/leak
  myobeat flow w/fibers --set flow.motion=tracked.pvd --set flow.beats=3 -o w/flow";

pub const REPEAT: &str = "\
Example:
  myobeat repeat w/beat/manifest.json -o again";

pub const STATUS: &str = "\
Examples:
  myobeat status w
  myobeat status w --case patient.toml | jq .up_to_date";

pub const CELL: &str = "\
Examples:
  myobeat cell ten-tusscher-endo
  myobeat cell model.cellml --period 800 --steady --restitution -o cell";

pub const VERIFY: &str = "\
Examples:
  myobeat verify coupling | jq .results.checks
  myobeat verify dede2020 -o figures";

pub const COMPARE: &str = "\
Examples:
  myobeat compare before after > table.csv
  myobeat compare cohort/* -o comparison";

pub const INIT: &str = "\
Example:
  myobeat init patient.toml --set beat.beats=3";

pub const COMPLETIONS: &str = "\
Example:
  source <(myobeat completions bash)";
