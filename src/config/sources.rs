//! Where settings come from.

use std::path::Path;

use config::{Config, File, FileFormat};

use super::sections::Sections;
use super::{InvalidSettings, invalid};

const PREFIX: &str = "WINDSPELL_";
const SEPARATOR: &str = "__";

/// The file's text, from UTF-8 or, with a byte-order mark, UTF-16.
pub(super) fn read(file: &Path) -> Result<String, InvalidSettings> {
    let bytes = std::fs::read(file).map_err(|error| invalid(file.display(), error))?;
    match encoding_rs::UTF_8.decode(&bytes) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err(invalid(file.display(), "it is not UTF-8 text; save it as UTF-8")),
    }
}

pub(super) fn merge(
    toml: &str,
    environment: impl IntoIterator<Item = (String, String)>,
) -> Result<Sections, InvalidSettings> {
    let mut builder = Config::builder().add_source(File::from_str(toml, FileFormat::Toml));
    let mut client = Vec::new();
    for (name, value) in environment {
        // Variables without the separator, such as WINDSPELL_CONFIG, are not settings.
        let Some(path) = name.strip_prefix(PREFIX).filter(|path| path.contains(SEPARATOR)) else { continue };
        let key = path.to_lowercase().replace(SEPARATOR, ".");
        if let Some(property) = key.strip_prefix("kafka.client.") {
            client.push((super::kafka::property_of_variable(property), value.into()));
        } else if value.starts_with('[') && !value.contains("]:") {
            let list =
                Config::builder().add_source(File::from_str(&format!("list = {value}"), FileFormat::Toml));
            let list = list
                .build()
                .and_then(|list| list.get_array("list"))
                .map_err(|error| invalid(&name, error))?;
            builder = builder.set_override(key, list).map_err(|error| invalid(&name, error))?;
        } else {
            builder = builder.set_override(key, value).map_err(|error| invalid(&name, error))?;
        }
    }
    let merged =
        builder.build().map_err(|error| invalid("the settings file", without_excerpt(&error.to_string())))?;
    let mut sections: Sections = serde_path_to_error::deserialize(merged).map_err(|error| {
        let problem = error.inner().to_string();
        invalid(error.path(), problem.split(" for key `").next().unwrap_or_default())
    })?;
    super::kafka::override_client(&mut sections.kafka.client, client);
    Ok(sections)
}

/// The TOML parser quotes the offending line, which may hold a password.
fn without_excerpt(message: &str) -> String {
    let is_excerpt =
        |line: &&str| line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|');
    message.lines().filter(|line| !line.is_empty() && !is_excerpt(line)).collect::<Vec<_>>().join(": ")
}
