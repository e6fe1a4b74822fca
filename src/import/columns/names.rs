//! The names that SCADA systems, loggers and IEC 61400-25 give to columns.
//!
//! A name is recognised only if it is made wholly of known words. So `Wind speed (max)` and
//! `Theoretical power` are never taken, without anyone having to think of them.

use crate::wind::{PowerUnit, SpeedUnit};

/// Longer names are not recognised, which bounds the work.
const MAX_NAME_BYTES: usize = 100;

/// Each list is words in lower case, with spaces between them.
pub(super) struct Role {
    pub what: &'static str,
    pub option: &'static str,
    /// Windspell's own name, which wins over any other.
    own: &'static str,
    /// Words that name the role.
    sure: &'static str,
    /// Words that name it if no column has a sure one.
    vague: &'static str,
    /// Words that change nothing.
    neutral: &'static str,
    /// Words that tell one of several from the rest. A column without them wins; numbers are such words too.
    particular: &'static str,
    units: fn() -> Vec<&'static str>,
}

const MEAN: &str =
    "avg ave average mean mittel mittelwert mw moyenne media val value mag f instmag 10min 10minute";

pub(super) const TURBINE: Role = Role {
    what: "turbine",
    option: "--turbine-column",
    own: "turbineid",
    sure: "turbine wtg wec wea anlage anlagen eolienne éolienne aerogenerador turbina turb",
    vague: "asset device station unitid unitname machine",
    neutral: "wind id",
    particular: "name no nr number nummer code title nom",
    units: Vec::new,
};

pub(super) const TIME: Role = Role {
    what: "time",
    option: "--time-column",
    own: "timestamp",
    sure: "timestamp datetime dateandtime tmstamp zeitstempel zeitpunkt datumzeit datumuhrzeit horodatage dateheure \
           fechahora fechayhora",
    vague: "time date datum zeit uhrzeit heure fecha hora ts epoch utc start end indexlevel0",
    neutral: "pc t utc gmt iso unix s ms interval period record measurement event start begin beginning starting \
              yyyy yy mm dd hh ss",
    particular: "local lokal end ending",
    units: Vec::new,
};

pub(super) const DATE: Role = Role {
    what: "date",
    option: "--time-column",
    own: "date",
    sure: "date datum fecha",
    vague: "",
    neutral: "utc gmt local yyyy yy mm dd",
    particular: "",
    units: Vec::new,
};

pub(super) const CLOCK: Role = Role {
    what: "time of day",
    option: "--time-column",
    own: "time",
    sure: "time timeofday zeit uhrzeit heure hora tijd",
    vague: "",
    neutral: "utc gmt local hh mm ss",
    particular: "",
    units: Vec::new,
};

pub(super) const SPEED: Role = Role {
    what: "wind speed",
    option: "--speed-column",
    own: "windspeed",
    sure: "windspeed windspd wdspd wspd wspeed wsp ws spd wv vwind windvel windvelocity anem anemometer \
           windgeschwindigkeit windgeschw vitessevent vitesseduvent velocidadviento velocidaddelviento \
           velocidadedovento velocitàvento vindhastighed vindhastighet windsnelheid",
    vague: "speed wind ms",
    neutral: "wmet wnac hor horizontal amb ambient nacelle nac hub height wec wtc acwindsp scada",
    particular: "ch sensor wtg t m n s e w a b",
    units: || SpeedUnit::SPELLINGS.iter().map(|(spelling, _)| *spelling).collect(),
};

pub(super) const POWER: Role = Role {
    what: "power",
    option: "--power-column",
    own: "powerkw",
    sure: "power pwr leistung wirkleistung puissance potencia potência potenza vermogen wturw wtur1w pavg patv",
    vague: "p kw",
    neutral: "active activa act real lv grid grd prod output net electrical wec wtc wtur scada",
    particular: "gen generator wtg t",
    units: || PowerUnit::SPELLINGS.iter().map(|(spelling, _)| *spelling).collect(),
};

/// How well a name fits a role. The least is the best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    Own,
    Plain,
    Particular,
    Vague,
    VagueAndParticular,
}

impl Role {
    pub(super) fn fit(&self, name: &str) -> Option<Fit> {
        let name = Some(plain(name)).filter(|name| name.len() <= MAX_NAME_BYTES)?;
        if name == self.own {
            return Some(Fit::Own);
        }
        let tries = [
            (Fit::Plain, self.sure, false),
            (Fit::Particular, self.sure, true),
            (Fit::Vague, self.vague, false),
            (Fit::VagueAndParticular, self.vague, true),
        ];
        let fits = |(_, cores, may_be_particular): &(Fit, &str, bool)| {
            let mut found = cores.split_whitespace().flat_map(|core| name.match_indices(core));
            found.any(|(at, core)| {
                [&name[..at], &name[at + core.len()..]]
                    .iter()
                    .all(|rest| self.is_filler(rest, *may_be_particular))
            })
        };
        tries.into_iter().find(fits).map(|(fit, ..)| fit)
    }

    fn is_filler(&self, text: &str, may_be_particular: bool) -> bool {
        let forms = |unit: &str| [plain(unit), plain(&unit.replace('/', "per"))];
        let units: Vec<_> =
            (self.units)().into_iter().flat_map(forms).flat_map(|unit| [format!("in{unit}"), unit]).collect();
        let particular = if may_be_particular { self.particular } else { "" };
        let mean = if units.is_empty() { "" } else { MEAN };
        let lists = [self.neutral, self.vague, mean, particular];
        let words =
            || lists.iter().flat_map(|list| list.split_whitespace()).chain(units.iter().map(String::as_str));
        // Whether the text up to each place is made of such words.
        let mut reached = vec![false; text.len() + 1];
        reached[0] = true;
        for (at, c) in text.char_indices() {
            if reached[at] {
                reached[at + 1] |= may_be_particular && c.is_ascii_digit();
                // "Min m/s" is not "m in m/s".
                let splits_min = text[..at].ends_with('m') && text[at..].starts_with("in");
                words()
                    .filter(|word| text[at..].starts_with(word) && !splits_min)
                    .for_each(|word| reached[at + word.len()] = true);
            }
        }
        reached[text.len()]
    }
}

/// Lower case, with only letters and digits.
pub(super) fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_fits(role: &Role, taken: &[&str], left: &[&str]) {
        taken.iter().for_each(|name| assert!(role.fit(name).is_some(), "{name} is {}", role.what));
        left.iter().for_each(|name| assert_eq!(role.fit(name), None, "{name} is not {}", role.what));
    }

    #[test]
    fn only_a_mean_wind_speed_is_one() {
        assert_fits(
            &SPEED,
            &[
                "WMET.HorWdSpd",
                "WNAC_WdSpd",
                "Amb_WindSpeed_Avg",
                "SPD80MN",
                "Ch2_Anem_85.00m_S_Avg_m/s",
                "wv (m/s)",
            ],
            &[
                "Spd80mNStd",
                "max. wv (m/s)",
                "Long Term Wind (m/s)",
                "Rotor speed",
                "Wind direction",
                "Ws_min",
                "Wind speed min (m/s)",
                "Ch2_Anem_85m_Min_m/s",
                "Wa_avg",
            ],
        );
    }

    #[test]
    fn only_measured_active_power_is_power() {
        assert_fits(
            &POWER,
            &["WTUR.W", "WTUR1.W.mag.f", "LV ActivePower (kW)", "Grd_Prod_Pwr_Avg", "P_avg", "Leistung [MW]"],
            &[
                "Reactive power (kvar)",
                "Theoretical_Power_Curve (KWh)",
                "Power factor",
                "p (mbar)",
                "P2m",
                "Power (kWh)",
            ],
        );
    }

    #[test]
    fn names_of_turbines_and_times_are_known() {
        assert_fits(
            &TURBINE,
            &["Wind_turbine_name", "asset_id", "Anlage", "WTG"],
            &["Turbine type", "id", "Site"],
        );
        assert_fits(
            &TIME,
            &["Date/Time", "PCTimeStamp", "Date and time", "interval_end"],
            &["Time zone", "Uptime"],
        );
    }
}
