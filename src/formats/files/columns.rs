//! Finds the turbine, the time, the speed and the power among a file's columns.

use super::FileOptions;
use super::table::Positions;
use crate::formats::values::quoted;

struct Role {
    what: &'static str,
    option: &'static str,
    /// As [`plain`] gives them.
    names: &'static [&'static str],
}

const TURBINE: Role =
    Role { what: "turbine", option: "--turbine-column", names: &["turbineid", "turbine", "windturbinename"] };
const TIME: Role = Role { what: "time", option: "--time-column", names: &["timestamp", "datetime", "time"] };
const SPEED: Role =
    Role { what: "wind speed", option: "--speed-column", names: &["windspeed", "windspeedms", "wsavg"] };
const POWER: Role = Role { what: "power", option: "--power-column", names: &["powerkw", "pavg"] };

pub(super) struct Columns {
    pub turbine: Option<usize>,
    time: usize,
    speed: usize,
    power: Option<usize>,
}

impl Columns {
    pub(super) fn choose(header: &[String], options: &FileOptions) -> Result<Self, String> {
        let missing = |role: &Role, or: &str| {
            format!(
                "it has no {} column; name one with {}{or}. It has {}",
                role.what,
                role.option,
                listed(header)
            )
        };
        let time = find(header, &TIME, options.time_column.as_deref())?.ok_or_else(|| missing(&TIME, ""))?;
        let speed =
            find(header, &SPEED, options.speed_column.as_deref())?.ok_or_else(|| missing(&SPEED, ""))?;
        let turbine = match (find(header, &TURBINE, options.turbine_column.as_deref())?, &options.turbine) {
            (None, None) => return Err(missing(&TURBINE, ", or name the turbine with --turbine")),
            (column, _) => column,
        };
        Ok(Self { turbine, time, speed, power: find(header, &POWER, options.power_column.as_deref())? })
    }

    pub(super) fn positions(&self) -> Positions {
        [self.turbine, Some(self.time), Some(self.speed), self.power]
    }

    pub(super) fn describe(&self, header: &[String]) -> Vec<String> {
        let chosen = [TURBINE, TIME, SPEED, POWER].into_iter().zip(self.positions());
        chosen
            .filter_map(|(role, column)| Some(format!("{} from {}", role.what, quoted(&header[column?]))))
            .collect()
    }
}

fn find(header: &[String], role: &Role, named: Option<&str>) -> Result<Option<usize>, String> {
    let position = |name: &str| header.iter().position(|column| plain(column) == name);
    let Some(name) = named else { return Ok(role.names.iter().find_map(|name| position(name))) };
    let found = header.iter().position(|column| column == name).or_else(|| position(&plain(name)));
    found
        .map(Some)
        .ok_or_else(|| format!("{} names {}, but it has {}", role.option, quoted(name), listed(header)))
}

/// Lower case, with only letters and digits.
fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn listed(names: &[String]) -> String {
    names.iter().take(40).map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
}
