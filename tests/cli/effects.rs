//! Every setting changes what its stage writes.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

use crate::support::{Scratch, is_installed};

const STAGES: [&str; 6] = ["mesh", "fibers", "prestress", "beat", "export", "load"];
const LOAD: usize = 5;
const LV: &str = "ideal lv --size 14";
const HEART: &str = "ideal heart";
const BIV: &str = "import biv.msh";
const SHORT: &str = "beat.duration_ms=24 beat.dt_ms=4";
const CYCLE: &str = "beat.duration_ms=360 beat.dt_ms=4 beat.frame_interval_ms=400";
const PRESCRIBED: &str = "beat.duration_ms=8 circulation.model=prescribed";
const RV_SPRINGS: &str = "beat.duration_ms=8 mechanics.rv_epicardium.normal_spring_kpa_per_mm=0.05";
const ANGLES: &str = "helix_endo_deg=30 helix_epi_deg=-30 sheet_endo_deg=30 sheet_epi_deg=30";
const ROBIN: &str = "normal_spring_kpa_per_mm=0.2 tangential_spring_kpa_per_mm=0.1 \
                     normal_dashpot_kpa_ms_per_mm=30 tangential_dashpot_kpa_ms_per_mm=30";
const HOLZAPFEL_OGDEN: &str =
    "a_kpa=1 b=7 a_f_kpa=9 b_f=9 a_s_kpa=1 b_s=5 a_fs_kpa=1 b_fs=5 smooth_switch=true";
const GUCCIONE: &str = "c_kpa=1 b_f=12 b_t=5 b_fs=3";
const LAWS: &str = "law=\"guccione\" set=\"guccione-land\"";
const LAND: &str = "half_calcium_um=0.5 length_shift_um=-1 length_gain=1 troponin_per_ms=0.05 cooperativity=3 half_troponin=0.5 \
                    reference_kpa=90 distortion_gain=10 yielding_per_ms=[0.3,0.02] rates_per_ms=[1,0.1,0.02]";
const RDQ20: &str = "dissociation_um=0.5 length_shift_um=-1 cooperativity=20 troponin_per_ms=0.05 tropomyosin_per_ms=0.02 \
                     attachment_per_ms=[0.04,0.001] detachment_per_ms=0.1 sliding_gain=10 slack_length=2";
const GRADED: &str = "beat.duration_ms=24 ep.cell=ten-tusscher-epi ep.scheme=rush-larsen";
const IN_FIELD: &str = "field='region' field_range=[2,2]";
const ZONES: &str = "import zones.vtk";
const IN_TENSION: &str = "beat.duration_ms=24 activation.model=nhs regions=[{contraction_model='land'}]";
const WITH_OTHER: &str = "mesh.tag_array=parts mesh.tags.other=11 beat.duration_ms=8";
const VALVES: &str = "opening_pressure_mmhg=20 filling_pressure_mmhg=1 resistance_kpa_s_per_ml=0.015 \
                      compliance_ml_per_kpa=8";

const LOOP: &str = "beat.duration_ms=8 circulation.model=closed-loop circulation.blood_volume_ml=3000 \
                    circulation.systemic.impedance_mmhg_s_per_ml=0.05 circulation.pulmonary.impedance_mmhg_s_per_ml=0.02";
const ORIFICES: &str = "beat.duration_ms=8 circulation.model=closed-loop circulation.blood_volume_ml=3000 \
                        circulation.mitral.model=dynamic circulation.aortic.model=dynamic \
                        circulation.tricuspid.model=dynamic circulation.pulmonic.model=dynamic";
const VESSELS: &str = "resistances_mmhg_s_per_ml=[0.5,0.2] compliances_ml_per_mmhg=[2,30] inertances_mmhg_s2_per_ml=[0,0] \
                       impedance_mmhg_s_per_ml=0.1 bypass_mmhg_s2_per_ml=0.005";
const CHAMBER: &str = "active_mmhg_per_ml=0.3 passive_mmhg_per_ml=0.12 rest_ml=8 timing=[0.7,0.2,0.2]";
const VALVE: &str = "model=diode resistance_mmhg_s_per_ml=0.02 area_mm2=300 leak_area_mm2=20 length_mm=10 \
                     opening_per_kpa_ms=0.05 closing_per_kpa_ms=0.05";

/// The mesh, the settings of both runs, a section, and the changes in it to try one at a time.
const EFFECTS: &[(&str, &str, &str, &str)] = &[
    ("ideal", "mesh.size_mm=14", "mesh", "shape=slab size_mm=10 refine=1"),
    ("ideal slab --size 2", "", "mesh", "slab_mm=[10,7,3] hexahedra=true"),
    ("import zones.vtk", "", "mesh", "unit=cm region_array=zones regions=1"),
    ("import zones.vtk", "mesh.tag_array=tag mesh.tags.base=1", "mesh", "tag_array=parts"),
    (
        "import zones.vtk",
        "mesh.tag_array=parts",
        "mesh.tags",
        "base=\"1,12\" epi=\"2,11\" endo-lv=\"3,11\" other=11",
    ),
    (BIV, "mesh.tags.endo-rv=absent", "mesh.tags", "endo-rv=ENDO_RV"),
    (BIV, "mesh.tags.endo-rv=ENDO_LV mesh.tags.endo-lv=ENDO_RV", "mesh", "check_sides=false"),
    ("import bare.vtk", "mesh.hints.long_axis=[0,0,-1]", "mesh.hints", "long_axis=[0,0,1]"),
    ("import bare.vtk", "mesh.hints.lv_point_mm=[500,0,0]", "mesh.hints", "lv_point_mm=[0,0,-10]"),
    ("import cup.nrrd --size 10", "", "mesh", "labels=[2]"),
    ("import cup.nrrd --size 10", "mesh.convention=acdc", "mesh", "convention=mnms"),
    ("import cup.nrrd --size 10", "mesh.labels=[2]", "mesh", "rv_label=0"),
    ("import cup.nrrd --size 10", "mesh.labels=[2] mesh.scar_labels=[2]", "mesh", "scar_image=cup.nrrd"),
    ("import cup.nrrd --size 10", "mesh.labels=[2] mesh.scar_image=cup.nrrd", "mesh", "scar_labels=[2]"),
    (LV, "", "fibers", ANGLES),
    (LV, "", "fibers", "rule=rossi septum_direction=[0,1,0]"),
    (BIV, "", "fibers.rv", ANGLES),
    (BIV, "", "fibers.septum", ANGLES),
    (LV, "fibers.rule=ellipsoid", "fibers", "ellipsoid_depth=laplace"),
    (LV, "", "fibers", "file=given/fibers.vtu"),
    (LV, "fibers.file=given/fibers.vtu", "fibers", "array=normal sheet_array=normal"),
    (LV, SHORT, "prestress", "method=additive tolerance_mm=0.1"),
    (LV, SHORT, "beat", "scheme=semi-implicit-split dt_ms=2 substeps=40 bdf_order=1 duration_ms=12"),
    (LV, SHORT, "beat", "frame_interval_ms=4 tolerance_mm_per_ms=1e-7"),
    (LV, "beat.duration_ms=800 beat.dt_ms=4 beat.frame_interval_ms=400", "beat", "max_dt_ms=16"),
    (LV, PRESCRIBED, "beat", "beats=2 blood=flow"),
    (
        LV,
        SHORT,
        "ep",
        "cell=bueno-orovio-endo fiber_diffusivity_mm2_per_ms=0.2 cross_diffusivity_mm2_per_ms=0.03",
    ),
    (
        LV,
        SHORT,
        "ep",
        "velocity_correction=false deformation_feedback=false endocardial_velocity_mm_per_ms=0",
    ),
    (
        LV,
        SHORT,
        "ep",
        "cell_state=state.json zones=[{cell='bueno-orovio-m'}] stretch_conductance_per_ms=0.01",
    ),
    (LV, "beat.duration_ms=8 beat.scheme=imex", "beat", "imex_tableau=fbe111"),
    (LV, "beat.duration_ms=8 ep.stretch_conductance_per_ms=0.01", "ep", "stretch_reversal_mv=0"),
    (
        ZONES,
        "beat.duration_ms=24 ep.zones=[{cell='bueno-orovio-m'}]",
        "ep.zones[]",
        "cell='bueno-orovio-pb' region='1' depth=[0,0.4]",
    ),
    (
        ZONES,
        "beat.duration_ms=24 ep.zones=[{cell='bueno-orovio-m'}]",
        "ep.zones[]",
        "velocity_factor=0.5 ball_mm=[0,0,-60,40]",
    ),
    (
        LV,
        SHORT,
        "ep",
        "model=bidomain size_mm=5 scheme=ars222 ionic_current=interpolated feedback_law='arens-9'",
    ),
    (
        LV,
        SHORT,
        "ep",
        "normal_diffusivity_mm2_per_ms=0.1 block=left pacing=[{site='apex'}] s2_ms=10 probes_mm=[[0,0,-65]]",
    ),
    (
        LV,
        SHORT,
        "ep",
        "purkinje.tree=true electrodes_mm=[[99,0,0],[0,99,0],[0,0,99],[99,9,0],[9,99,0],[9,0,99],[99,0,9],[0,99,9],[0,9,99]]",
    ),
    (
        LV,
        "beat.duration_ms=8 ep.model=bidomain ep.size_mm=5",
        "ep",
        "dt_ms=0.1 max_dt_ms=0.1 tolerance=1e-4 preconditioner=aggregation",
    ),
    (LV, "beat.duration_ms=24 ep.feedback_law=arens-11", "ep", "feedback_theta=0.1 volume_feedback=true"),
    (
        LV,
        "beat.duration_ms=8 ep.intracellular_s_per_m=[0.2,0.1,0.1] ep.extracellular_s_per_m=[1,1,1]",
        "ep",
        "intracellular_s_per_m=[0.3,0.1,0.1] extracellular_s_per_m=[0.5,1,1] capacitance_uf_per_mm3=1",
    ),
    (
        LV,
        "beat.duration_ms=40 beat.dt_ms=4 ep.model=monodomain ep.purkinje.tree=true ep.pacing=[{site='lv-lateral'}]",
        "ep.purkinje",
        "velocity_mm_per_ms=2 spacing_mm=12 junction_delay_ms=6 retrograde_delay_ms=1 cover_percent=50 \
         fascicles=[{wall='lv',azimuth_deg=0,height=0.5}]",
    ),
    (
        LV,
        "beat.duration_ms=80 beat.dt_ms=4 ep.purkinje.tree=true ep.block=left",
        "ep.purkinje",
        "conducts_in_block=false",
    ),
    (
        LV,
        "beat.duration_ms=24 ep.purkinje.tree=true ep.purkinje.fascicles=[{wall='lv',azimuth_deg=0,height=0.5}]",
        "ep.purkinje.fascicles[]",
        "wall='rv-septum' azimuth_deg=90 height=0.2 start_ms=4",
    ),
    (LV, GRADED, "ep.apd_gradient", "earliest_gain_ms=40 slope=1"),
    (LV, "beat.duration_ms=8 ep.pacing=[{site='apex'}]", "ep.pacing[]", "site='septum' start_ms=3"),
    (LV, "beat.duration_ms=8 ep.pacing=[{segment=5}]", "ep.pacing[]", "segment=12 endocardial=true"),
    (LV, "beat.duration_ms=8 ep.pacing=[{centre_mm=[0,0,-65]}]", "ep.pacing[]", "centre_mm=[30,0,0]"),
    (
        LV,
        "beat.duration_ms=8 ep.model=bidomain ep.stimuli=[{centre_mm=[0,0,-65]}]",
        "ep.stimuli[]",
        "extracellular=true",
    ),
    (LV, SHORT, "ep", "stimuli=[{centre_mm=[0,0,-65]}]"),
    (
        LV,
        "ep.model=monodomain beat.duration_ms=8 ep.stimuli=[{centre_mm=[0,0,-65],radius_mm=20}]",
        "ep.stimuli[]",
        "centre_mm=[30,0,0] radius_mm=30 box_mm=[90,90,40] start_ms=2 duration_ms=1 strength_mv_per_ms=80",
    ),
    (LV, SHORT, "activation", "alpha=-5 calcium_threshold=0.2 viscosity_ms=3000 diffusion_mm2=10"),
    (LV, SHORT, "activation", "viscosity_by_phase_ms=[3000,6000,6000,6000] cross_fiber_factor=-2"),
    (LV, SHORT, "activation", "model=land strain_form=proportional"),
    (
        LV,
        "beat.duration_ms=24 activation.model=land",
        "activation",
        "tension_factor=2 tension_across=[0,0.4] tension_stabilised=false tension_measure=cauchy",
    ),
    (
        LV,
        "beat.duration_ms=24 activation.model=prescribed",
        "activation",
        "tension_curve_ms_kpa=[[0,0],[50,9]]",
    ),
    (
        LV,
        SHORT,
        "mechanics",
        "density_g_per_ml=0 element=p2 bulk_kpa=200 volumetric=quadratic viscosity_kpa_ms=50",
    ),
    (
        LV,
        SHORT,
        "mechanics",
        "epicardium_profile=[[0,1],[1,0.5]] base.constraint=fixed epicardium.constraint=sliding",
    ),
    (LV, SHORT, "mechanics", "lv_endocardium.constraint=fixed linear_solver=multigrid"),
    (
        BIV,
        "mechanics.rv_epicardium.normal_spring_kpa_per_mm=0.05",
        "mechanics",
        "rv_epicardium.constraint=fixed",
    ),
    (BIV, "", "mechanics", "rv_endocardium.constraint=fixed"),
    (ZONES, WITH_OTHER, "mechanics", "other.constraint=fixed"),
    (ZONES, WITH_OTHER, "mechanics.other", ROBIN),
    (LV, SHORT, "mechanics.lv_endocardium", ROBIN),
    (BIV, "beat.duration_ms=8", "mechanics.rv_endocardium", ROBIN),
    (LV, "load.steps=1 mechanics.element=p2", "mechanics", "incompressible=true"),
    (
        LV,
        "load.steps=2",
        "load",
        "stepping=dynamic steps=3 duration_ms=50 lv_pressure_mmhg=5 tension_kpa=5 tolerance_mm=0.1",
    ),
    (LV, "load.steps=2", "load", "file=loads.csv probes_mm=[[0,0,-65]]"),
    (LV, "load.steps=2 load.tension_kpa=5", "load", "tension_across=[0,0.4]"),
    (LV, "load.stepping=dynamic", "load", "alpha_m=0 alpha_f=0.5"),
    (BIV, "load.steps=2", "load", "rv_pressure_mmhg=3"),
    (
        HEART,
        "load.steps=1 load.lv_pressure_mmhg=0 load.rv_pressure_mmhg=0",
        "load",
        "la_pressure_mmhg=1 ra_pressure_mmhg=1",
    ),
    (
        HEART,
        LOOP,
        "circulation.whole_heart",
        "atrial_passive_share=0.3 inflow_resistance_mmhg_s_per_ml=0.02 pericardial_mmhg_per_ml=0",
    ),
    (HEART, "beat.duration_ms=8 ep.zones=[{cell='bueno-orovio-m'}]", "ep.zones[]", "parts=['rv']"),
    (HEART, "mechanics.regions=[{stiffness_factor=2,depth=[0,0.9]}]", "mechanics.regions[]", "parts=['la']"),
    (HEART, "regions=[{stiffness_factor=2}]", "regions[]", "parts=['la']"),
    (LV, "prestress.method=additive", "mechanics", "pressure_load=dead"),
    (LV, SHORT, "mechanics.material", LAWS),
    (LV, SHORT, "mechanics.material.holzapfel_ogden", HOLZAPFEL_OGDEN),
    (LV, "mechanics.material.law=guccione", "mechanics.material.guccione", GUCCIONE),
    (LV, "mechanics.material.law=neo-hookean", "mechanics.material.neo_hookean", "mu_kpa=20"),
    (ZONES, "", "mechanics", "regions=[{region='1',stiffness_factor=2}]"),
    (
        ZONES,
        "mechanics.regions=[{region='1',stiffness_factor=2}]",
        "mechanics.regions[]",
        "region='2' stiffness_factor=3 ball_mm=[0,0,-60,40]",
    ),
    (
        ZONES,
        "load.tension_kpa=5 mechanics.regions=[{region='1'}]",
        "mechanics.regions[]",
        "contraction_factor=0.5",
    ),
    (ZONES, "mechanics.regions=[{region='1'}]", "mechanics.regions[].material", LAWS),
    (
        ZONES,
        "mechanics.regions=[{region='1'}]",
        "mechanics.regions[].material.holzapfel_ogden",
        HOLZAPFEL_OGDEN,
    ),
    (
        ZONES,
        "mechanics.regions=[{region='1',material.law='guccione'}]",
        "mechanics.regions[].material.guccione",
        GUCCIONE,
    ),
    (
        ZONES,
        "mechanics.regions=[{region='1',material.law='neo-hookean'}]",
        "mechanics.regions[].material.neo_hookean",
        "mu_kpa=20",
    ),
    (LV, SHORT, "mechanics.base", ROBIN),
    (LV, SHORT, "mechanics.epicardium", ROBIN),
    (
        BIV,
        "mechanics.rv_epicardium.normal_spring_kpa_per_mm=0.05",
        "mechanics.rv_epicardium",
        "normal_spring_kpa_per_mm=0.2 tangential_spring_kpa_per_mm=0.1",
    ),
    (
        BIV,
        RV_SPRINGS,
        "mechanics.rv_epicardium",
        "normal_dashpot_kpa_ms_per_mm=30 tangential_dashpot_kpa_ms_per_mm=30",
    ),
    (LV, SHORT, "circulation", "model=prescribed lv.end_diastolic_pressure_mmhg=5"),
    (LV, CYCLE, "circulation", "filling_end_ms=500"),
    (LV, CYCLE, "circulation.lv", VALVES),
    (BIV, CYCLE, "circulation.rv", VALVES),
    (BIV, PRESCRIBED, "circulation", "rv.end_diastolic_pressure_mmhg=3 rv.pressure_curve_ms_mmhg=[[8,6]]"),
    (LV, PRESCRIBED, "circulation.lv", "pressure_curve_ms_mmhg=[[8,12]]"),
    (LV, LOOP, "circulation", "size_ml=100 blood_volume_ml=2500 follows_rate=true av_delay_ms=4"),
    (LV, "beat.duration_ms=8 beat.beats=2 circulation.model=windkessel", "circulation", "emulator=false"),
    (LV, "beat.duration_ms=20 beat.beats=5 beat.periodic_percent=1", "beat", "coarse_run_in=true"),
    (
        LV,
        "beat.duration_ms=400 beat.dt_ms=4 beat.beats=2 circulation.model=closed-loop",
        "circulation",
        "matched_volumes=none emulator_rest_share=0.2",
    ),
    (LV, "beat.dt_ms=8 beat.beats=2 circulation.model=prescribed", "beat", "periodic_percent=50"),
    (LV, LOOP, "circulation.systemic", VESSELS),
    (LV, LOOP, "circulation.pulmonary", VESSELS),
    (LV, LOOP, "circulation.la", CHAMBER),
    (LV, LOOP, "circulation.ra", CHAMBER),
    (LV, LOOP, "circulation.lumped_rv", CHAMBER),
    (LV, ORIFICES, "circulation.mitral", VALVE),
    (LV, ORIFICES, "circulation.aortic", VALVE),
    (LV, ORIFICES, "circulation.tricuspid", VALVE),
    (LV, ORIFICES, "circulation.pulmonic", VALVE),
    (LV, CYCLE, "ep", "prepacing_beats=1"),
    (BIV, SHORT, "activation", "rv_factor=0.5"),
    (LV, "beat.duration_ms=24 activation.model=land", "activation.land", LAND),
    (LV, "beat.duration_ms=24 activation.model=rdq20", "activation.rdq20", RDQ20),
    (LV, "beat.duration_ms=24 activation.model=land", "activation", "follows_rate=true"),
    (ZONES, "beat.duration_ms=24 ep.zones=[{cell='bueno-orovio-m'}]", "ep.zones[]", "segments=[7,8]"),
    (
        ZONES,
        "beat.duration_ms=24 ep.zones=[{cell='bueno-orovio-m',field='zones',field_range=[1,1]}]",
        "ep.zones[]",
        IN_FIELD,
    ),
    (
        ZONES,
        "mechanics.regions=[{region='1',stiffness_factor=2}]",
        "mechanics.regions[]",
        "depth=[0,0.4] segments=[13,14]",
    ),
    (
        ZONES,
        "mechanics.regions=[{stiffness_factor=2,field='zones',field_range=[1,1]}]",
        "mechanics.regions[]",
        IN_FIELD,
    ),
    (LV, "", "", "regions=[{stiffness_factor=2}]"),
    (
        ZONES,
        "regions=[{stiffness_factor=2}]",
        "regions[]",
        "region='2' stiffness_factor=3 ball_mm=[0,0,-60,40] depth=[0,0.4] segments=[7,8]",
    ),
    (ZONES, "regions=[{stiffness_factor=2,field='zones',field_range=[1,1]}]", "regions[]", IN_FIELD),
    (
        LV,
        IN_TENSION,
        "regions[]",
        "cell='bueno-orovio-m' velocity_factor=0.5 contraction_factor=0.5 delay_ms=5",
    ),
    (
        LV,
        "beat.duration_ms=24 activation.model=land regions=[{contraction_factor=1}]",
        "regions[]",
        "contraction_model='nhs'",
    ),
    (LV, IN_TENSION, "regions[].land", LAND),
    (
        LV,
        "beat.duration_ms=24 activation.model=nhs regions=[{contraction_model='rdq20'}]",
        "regions[].rdq20",
        RDQ20,
    ),
    (LV, "regions=[{stiffness_factor=1}]", "regions[].material", LAWS),
    (LV, "regions=[{stiffness_factor=1}]", "regions[].material.holzapfel_ogden", HOLZAPFEL_OGDEN),
    (LV, "regions=[{material.law='guccione'}]", "regions[].material.guccione", GUCCIONE),
    (LV, "regions=[{material.law='neo-hookean'}]", "regions[].material.neo_hookean", "mu_kpa=20"),
    ("import cup.nrrd --size 10", "mesh.labels=[2]", "mesh", "mirror=true"),
    (LV, "beat.duration_ms=8 beat.beats=2 circulation.model=prescribed", "export", "earlier_beats=false"),
    (
        LV,
        SHORT,
        "export.colour_limits",
        "potential_mv=[0,1] activation_time_ms=[0,1] repolarisation_time_ms=[5,9] fiber_strain=[0,1] fiber_stress_kpa=[0,1] \
         strain_percent=[0,9]",
    ),
    (LV, SHORT, "export", "title=Other frame_stride=2 plot_width_px=400 animation=true"),
];

fn under(section: &str, name: &str) -> String {
    if section.is_empty() { name.to_owned() } else { format!("{section}.{name}") }
}

/// The keys under a schema.
pub fn keys(schema: &Value, section: &str) -> Vec<String> {
    let under = |(name, form): (&String, &Value)| {
        let key = format!("{section}{name}");
        let inner = keys(form, &format!("{key}."));
        let items = keys(&form["items"], &format!("{key}[]."));
        if inner.is_empty() { [vec![key], items].concat() } else { inner }
    };
    schema["properties"].as_object().into_iter().flatten().flat_map(under).collect()
}

#[test]
fn the_table_covers_every_setting() {
    let schema = Scratch::new().run("schema case").manifest();
    let tried = EFFECTS.iter().flat_map(|(_, _, section, changes)| {
        changes.split(' ').map(move |change| under(section, change.split('=').next().unwrap()))
    });
    // The targets, the flow, and a whole heart's tissues and supports have tests of their own.
    let is_tried_here = |key: &String| {
        !["$schema", "preset", "calibrate.", "flow.", "whole_heart.", "mechanics.whole_heart."]
            .iter()
            .any(|start| key.starts_with(start))
    };
    let wanted: BTreeSet<_> = keys(&schema, "").into_iter().filter(is_tried_here).collect();
    assert_eq!(wanted.symmetric_difference(&tried.collect()).collect::<Vec<_>>(), [""; 0]);
}

/// Runs stages, each only once for the same input.
struct Bench {
    scratch: Scratch,
    outcomes: HashMap<String, Result<Value, String>>,
}

impl Bench {
    fn run(&mut self, mesh: &str, context: &str, stage: usize, change: &str) -> Result<Value, String> {
        let source = match stage {
            0 => mesh.to_owned(),
            _ => self.run(mesh, context, if stage == LOAD { 1 } else { stage - 1 }, "")?["dir"]
                .as_str()
                .unwrap()
                .to_owned(),
        };
        let is_due = |setting: &&str| {
            stage >= 3
                || setting.starts_with(STAGES[stage])
                || (stage == 2
                    && ["mechanics", "regions", "activation.model"]
                        .iter()
                        .any(|key| setting.starts_with(key)))
        };
        let settings = context.split_whitespace().filter(is_due).chain(change.split_whitespace());
        let line = settings.fold(format!("{} {source}", STAGES[stage]), |line, set| line + " --set " + set);
        let scratch = &self.scratch;
        let count = self.outcomes.len();
        let compute = |line: &String| {
            let outcome = scratch.run(&format!("{line} --threads 1 -o runs/{count}"));
            if outcome.status == Some(0) { Ok(outcome.manifest()) } else { Err(outcome.stderr) }
        };
        self.outcomes.entry(line).or_insert_with_key(compute).clone()
    }
}

/// The files of a manifest, but for a checkpoint, which repeats the settings.
fn hashes(manifest: &Value) -> Vec<&Value> {
    let files = manifest["files"].as_object().unwrap().iter();
    files.filter(|(role, _)| !role.contains("checkpoint")).map(|(_, file)| &file["sha256"]).collect()
}

/// A ventricle without tags; the same with two arrays of patches and two of regions; and an image of a cup with a
/// right ventricle's blood beside it.
fn write_meshes(scratch: &Scratch) {
    scratch.run(&format!("mesh {LV} -o lv")).manifest();
    scratch.write("state.json", r#"{"u": 0, "v": 0.9, "w": 0.9, "s": 0.03}"#);
    scratch.write("loads.csv", "time_ms,lv_pressure_mmhg\n0,0\n10,5\n");
    scratch.run("fibers lv --rule rossi -o given").manifest();
    scratch.run("mesh export lv -o lv.msh").manifest();
    let text = std::fs::read_to_string(scratch.path("lv.msh")).unwrap();
    let section = |name: &str| -> Vec<Vec<&str>> {
        let lines = text.lines().skip_while(|line| *line != name).skip(2);
        lines.take_while(|line| !line.starts_with('$')).map(|line| line.split(' ').collect()).collect()
    };
    let (nodes, cells) = (section("$Nodes"), section("$Elements"));
    let corners =
        |cell: &[&str]| cell[5..].iter().map(|id| id.parse::<usize>().unwrap() - 1).collect::<Vec<_>>();
    let height = |cell: &[&str]| {
        corners(cell).iter().map(|&at| nodes[at][3].parse::<f64>().unwrap()).fold(f64::MIN, f64::max)
    };
    let column =
        |value: &dyn Fn(&[&str]) -> String| cells.iter().map(|cell| value(cell) + "\n").collect::<String>();
    let bare = format!(
        "# vtk DataFile Version 2.0\nlv\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {} double\n{}CELLS {count} {}\n{}CELL_TYPES {count}\n{}",
        nodes.len(),
        nodes.iter().map(|node| node[1..].join(" ") + "\n").collect::<String>(),
        cells.iter().map(|cell| cell.len() - 4).sum::<usize>(),
        column(&|cell| corners(cell)
            .iter()
            .fold((cell.len() - 5).to_string(), |line, at| format!("{line} {at}"))),
        column(&|cell| if cell[1] == "2" { "5" } else { "10" }.to_owned()),
        count = cells.len(),
    );
    let array = |name: &str, faces: &dyn Fn(&[&str]) -> usize, solids: &dyn Fn(&[&str]) -> usize| {
        let values = column(&|cell| if cell[1] == "2" { faces(cell) } else { solids(cell) }.to_string());
        format!("SCALARS {name} int\nLOOKUP_TABLE default\n{values}")
    };
    let patch = |cell: &[&str]| cell[3].parse::<usize>().unwrap();
    // The base is 11 on one side and 1 on the other, and the top of the epicardium is 12.
    let part = |cell: &[&str]| match patch(cell) {
        1 if corners(cell).iter().all(|&at| nodes[at][1].parse::<f64>().unwrap() > 20.0) => 11,
        2 if height(cell) > 19.9 => 12,
        other => other,
    };
    let arrays = [
        array("tag", &|cell| if part(cell) == 12 { 1 } else { patch(cell) }, &|_| 0),
        array("parts", &part, &|_| 0),
        array("region", &|_| 0, &|cell| 1 + usize::from(height(cell) > 19.9)),
        array("zones", &|_| 0, &|cell| 1 + usize::from(height(cell) > -20.0)),
    ];
    scratch.write("zones.vtk", format!("{bare}CELL_DATA {}\n{}", cells.len(), arrays.concat()));
    scratch.write("bare.vtk", bare);

    let label = |index: i32| {
        let [x, y, z] =
            [index % 24 - 12, index / 24 % 24 - 12, index / 576 - 20].map(|at| 4.0 * f64::from(at));
        let is_within =
            |radius: f64, length: f64| (x * x + y * y) / radius.powi(2) + (z / length).powi(2) < 1.0;
        match (z <= 0.0, is_within(24.0, 58.0), is_within(38.0, 72.0)) {
            (true, true, _) => "1 ",
            (true, _, true) => "2 ",
            (true, ..) if x < -20.0 && z > -56.0 && y.abs() < 30.0 => "3 ",
            _ => "0 ",
        }
    };
    let header = "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 24 24 24\nspacings: 4 4 4\nencoding: ascii\n\n";
    scratch.write("cup.nrrd", header.to_owned() + &(0..24 * 576).map(label).collect::<String>());
}

/// The list as `context` sets it, with one more line of TOML for its only entry.
fn with_entry_changed(context: &str, list: &str, change: &str) -> String {
    fn merge(table: &mut toml::Value, change: toml::Value) {
        match (table, change) {
            (toml::Value::Table(table), toml::Value::Table(changes)) => {
                changes
                    .into_iter()
                    .for_each(|(key, change)| merge(table.entry(key).or_insert(false.into()), change));
            }
            (value, change) => *value = change,
        }
    }
    let given = context.split(' ').find_map(|setting| setting.strip_prefix(list)).unwrap();
    let mut entry = format!("list{given}").parse::<toml::Table>().unwrap()["list"][0].clone();
    merge(&mut entry, change.parse::<toml::Table>().unwrap().into());
    format!("{list}=[{entry}]").replace(' ', "")
}

/// A setting also has an effect if it makes a mesh usable that is refused without it.
#[test]
#[ignore = "slow"]
fn every_setting_changes_the_files_of_its_stage() {
    if !is_installed("gmsh") {
        return;
    }
    let mut bench = Bench { scratch: Scratch::with_coarse_biventricle(), outcomes: HashMap::new() };
    write_meshes(&bench.scratch);
    let reference = bench.scratch.run("reference").stdout;
    let mut failures = Vec::new();
    for (mesh, context, section, changes) in EFFECTS {
        for change in changes.split(' ') {
            let (name, _) = change.split_once('=').unwrap();
            let row = reference
                .lines()
                .find(|row| row.starts_with(&format!("| `{}`", under(section, name))))
                .unwrap();
            let stage = STAGES.iter().position(|stage| row.ends_with(&format!("| {stage} |"))).unwrap();
            // These dashpots count for the prestress, since their table also replaces the springs.
            let stage = if *context == RV_SPRINGS { 3 } else { stage };
            let stage = if context.starts_with("load.") { LOAD } else { stage };
            let setting = under(section, change);
            let setting = match setting.split_once("[].") {
                Some((list, change)) => with_entry_changed(context, list, change),
                None => setting,
            };
            let after = if *context == RV_SPRINGS {
                bench.run(mesh, &format!("{context} {setting}"), stage, "")
            } else {
                bench.run(mesh, context, stage, &setting)
            };
            match (bench.run(mesh, context, stage, ""), after) {
                (Ok(before), Ok(after)) if hashes(&before) != hashes(&after) => {}
                (Ok(before), Ok(after)) if name == "probes_mm" && before["results"] != after["results"] => {}
                (Err(_), Ok(_)) if stage == 0 => {}
                (_, Err(error)) | (Err(error), _) => failures.push(format!("{setting}: {error}")),
                _ => failures.push(format!("{setting} has no effect")),
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
