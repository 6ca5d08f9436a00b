use std::fs;

use super::*;
use crate::formats::testing::{mutations, shared_data};

/// A model in seconds and volts, with a gate that it imports.
const MEMBRANE: &str = r#"<model xmlns="http://www.cellml.org/cellml/2.0#" xmlns:xlink="http://www.w3.org/1999/xlink" name="m">
<import xlink:href="gate.cellml"><component name="channel" component_ref="outer"/></import>
<component name="membrane">
  <variable name="t" units="second"/><variable name="E" units="volt" initial_value="rest"/>
  <variable name="rest" units="volt" initial_value="-0.08"/><variable name="open" units="dimensionless"/>
  <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><eq/>
    <apply><diff/><bvar><ci>t</ci></bvar><ci>E</ci></apply>
    <apply><times/><cn type="e-notation">2<sep/>1</cn><ci>open</ci><apply><max/><ci>t</ci><cn>1</cn></apply></apply>
  </apply></math>
</component>
<connection component_1="membrane" component_2="channel">
  <map_variables variable_1="t" variable_2="t"/><map_variables variable_1="E" variable_2="V"/>
  <map_variables variable_1="open" variable_2="n"/>
</connection></model>"#;

/// A model in ms and mV, with the equation in an encapsulated component.
const GATE: &str = r#"<model xmlns="http://www.cellml.org/cellml/1.1#" name="g">
<units name="ms"><unit units="second" prefix="milli"/></units><units name="mV"><unit units="volt" prefix="-3"/></units>
<component name="unused"><variable name="x" units="ms"/></component>
<component name="outer"><variable name="t" units="ms"/><variable name="V" units="mV"/><variable name="n" units="dimensionless"/></component>
<component name="inner"><variable name="t" units="ms"/><variable name="V" units="mV"/>
  <variable name="n" units="dimensionless" initial_value="0.25"/>
  <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><eq/>
    <apply><diff/><bvar><ci>t</ci></bvar><ci>n</ci></apply>
    <piecewise><piece><apply><root/><degree><cn>3</cn></degree><apply><abs/><ci>V</ci></apply></apply>
      <apply><leq/><ci>V</ci><cn>-27</cn></apply></piece><otherwise><apply><cos/><pi/></apply></otherwise></piecewise>
  </apply></math>
</component>
<group><relationship_ref relationship="encapsulation"/><component_ref component="outer"><component_ref component="inner"/></component_ref></group>
<connection><map_components component_1="outer" component_2="inner"/><map_variables variable_1="t" variable_2="t"/>
  <map_variables variable_1="V" variable_2="V"/><map_variables variable_1="n" variable_2="n"/></connection></model>"#;

fn read_texts(membrane: impl AsRef<[u8]>, gate: impl AsRef<[u8]>) -> Result<Model> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("gate.cellml"), gate).unwrap();
    fs::write(folder.path().join("cell.cellml"), membrane).unwrap();
    read(&folder.path().join("cell.cellml"))
}

#[test]
fn imports_and_connections_convert_their_units() {
    let model = read_texts(MEMBRANE, GATE).unwrap();
    assert_eq!(model.states, [("membrane.E".into(), -0.08), ("inner.n".into(), 0.25)]);
    for (arguments, expected) in [([-0.064, 0.25, 3000.0], [0.015, 4.0]), ([0.0, 0.5, 10.0], [0.01, -1.0])] {
        let rates = model.rates.call(&arguments);
        assert!(
            rates.iter().zip(expected).all(|(rate, expected)| (rate - expected).abs() < 1e-12),
            "{rates:?}"
        );
    }
}

#[test]
fn what_is_missing_or_unsupported_is_named_with_its_line() {
    for (old, new, words) in [
        (r#" initial_value="0.25""#, "", "line 6, in <variable>: the state `inner.n` has no initial value"),
        ("<abs/>", "<factorial/>", "line 9, in <apply>: <factorial>"),
        ("<ci>V</ci><cn>", "<ci>W</ci><cn>", "no variable `W`"),
        (r#"units="volt""#, r#"units="ampere""#, "measures something else"),
        (r#"units="second""#, r#"units="ms""#, "defined by itself"),
        ("<pi/>", "<apply><diff/><bvar><ci>t</ci></bvar><ci>n</ci></apply>", "circle"),
    ] {
        let message = read_texts(MEMBRANE, GATE.replace(old, new)).err().unwrap().to_string();
        assert!(message.contains("gate.cellml") && message.contains(words), "{message}");
    }
    let message = read_texts(MEMBRANE.replace("gate.cellml", "lost.cellml"), GATE).err().unwrap().to_string();
    assert!(message.contains("imports `lost.cellml`"), "{message}");
}

#[test]
fn a_damaged_file_is_read_or_refused() {
    for bytes in mutations(GATE.as_bytes(), 300) {
        assert!(read_texts(MEMBRANE, bytes).err().is_none_or(|error| error.exit_status() == 2));
    }
}

#[test]
fn published_models_have_the_rates_that_myokit_finds() {
    let Some(cells) = shared_data().map(|folder| folder.join("cells")) else { return };
    let reference: serde_json::Value =
        serde_json::from_slice(&fs::read(cells.join("traces/ionic_rhs.json")).unwrap()).unwrap();
    for (name, entry) in reference.as_object().unwrap() {
        let model = read(&cells.join(format!("cellml/{name}.cellml"))).unwrap();
        let listed = entry["states"].as_array().unwrap();
        let places =
            model.states.iter().map(|(state, _)| listed.iter().position(|known| known == state).unwrap());
        for point in entry["points"].as_array().unwrap() {
            let column = |key: &str| {
                places.clone().map(|place| point[key][place].as_f64().unwrap()).collect::<Vec<_>>()
            };
            let rates = model.rates.call(&[column("y"), vec![500.0]].concat());
            for ((rate, expected), (state, _)) in rates.into_iter().zip(column("dydt")).zip(&model.states) {
                assert!(
                    (rate - expected).abs() <= 1e-7 * expected.abs() + 1e-12,
                    "{name}, {state}: {rate}, not {expected}"
                );
            }
        }
    }
}
