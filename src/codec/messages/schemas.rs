//! Keeps `schemas/` in step with the types. `UPDATE_SCHEMAS=1 cargo test schemas` rewrites it.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;

fn check<T: JsonSchema>(name: &str) {
    let schema = SchemaSettings::draft2020_12().for_serialize().into_generator().into_root_schema_for::<T>();
    let generated = serde_json::to_string_pretty(&schema).unwrap() + "\n";
    let path = format!("{}/schemas/{name}.schema.json", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("UPDATE_SCHEMAS").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert_eq!(std::fs::read_to_string(&path).unwrap(), generated, "{path} is out of date");
}

#[test]
fn the_committed_schemas_are_those_of_the_types() {
    check::<super::record::RecordMessage>("record");
    check::<super::run::RunMessage>("weather");
    check::<super::forecast::ForecastMessage>("forecast");
    check::<super::energy::EnergyMessage>("energy");
    check::<super::MetricsMessage>("metrics");
}
