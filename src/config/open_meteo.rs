//! The `[open_meteo]` section, and the coordinates in `[[farms]]`.

use std::collections::BTreeSet;
use std::time::Duration;

use chrono::TimeDelta;
use reqwest::Url;

use super::error::{InvalidSettings, invalid};
use super::secret::Secret;
use super::sections;
use crate::wind::{FarmId, SourceId, run_quality};

#[derive(Debug, Clone)]
pub(crate) struct OpenMeteoSettings {
    /// This is the endpoint that has the latest forecast.
    pub forecast_url: Url,
    /// This is the endpoint that has each past run.
    pub single_runs_url: Url,
    pub api_key: Option<Secret>,
    pub every: Duration,
    /// A past run is taken to have been issued this long after the time that its model started from.
    pub available_after: TimeDelta,
    /// There is one for each farm with coordinates and each model.
    pub feeds: Vec<Feed>,
}

/// One weather model's wind at one farm.
#[derive(Debug, Clone)]
pub(crate) struct Feed {
    pub farm: FarmId,
    pub latitude: f64,
    pub longitude: f64,
    pub model: String,
    pub height_m: u16,
    /// It names the model and the height, since each pair has a bias of its own.
    pub source: SourceId,
}

impl OpenMeteoSettings {
    /// Returns `None` unless fetching is switched on.
    pub(super) fn validated(
        given: &sections::OpenMeteo,
        farms: &[sections::Farm],
    ) -> Result<Option<Self>, InvalidSettings> {
        let places = places(farms)?;
        if !given.enabled {
            return Ok(None);
        }
        if places.is_empty() {
            return Err(invalid(
                "open_meteo.enabled",
                "no entry of [[farms]] has a latitude and a longitude",
            ));
        }
        run_quality::height_m(Some(given.height_m.into()))
            .map_err(|why| invalid("open_meteo.height_m", why))?;

        let mut feeds = Vec::new();
        for (model, source) in models(given)? {
            feeds.extend(places.iter().map(|(farm, latitude, longitude)| Feed {
                farm: farm.clone(),
                latitude: *latitude,
                longitude: *longitude,
                model: model.clone(),
                height_m: given.height_m,
                source: source.clone(),
            }));
        }

        let api_key =
            given.api_key.as_ref().map(|key| Secret::read("open_meteo.api_key", key)).transpose()?;
        let api_key = api_key.filter(|key| !key.reveal().is_empty());
        let prefix = if api_key.is_some() { "customer-" } else { "" };
        let usual = |host: &str| format!("https://{prefix}{host}.open-meteo.com");
        let forecast_base = given.url.clone().unwrap_or_else(|| usual("api"));
        // Someone who names a server of their own does not expect requests to go anywhere else.
        let single_runs_base = given.single_runs_url.clone().or(given.url.clone());
        let single_runs_base = single_runs_base.unwrap_or_else(|| usual("single-runs-api"));
        Ok(Some(Self {
            forecast_url: endpoint("open_meteo.url", &forecast_base)?,
            single_runs_url: endpoint("open_meteo.single_runs_url", &single_runs_base)?,
            api_key,
            every: given.every.positive("open_meteo.every")?,
            available_after: available_after(given)?,
            feeds,
        }))
    }
}

/// Returns each farm that has coordinates, with its latitude and its longitude.
fn places(farms: &[sections::Farm]) -> Result<Vec<(FarmId, f64, f64)>, InvalidSettings> {
    let mut places = Vec::new();
    for (n, farm) in farms.iter().enumerate() {
        let problem = |key: &str, text: &str| Err(invalid(format!("farms[{n}].{key}"), text));
        match (farm.latitude, farm.longitude) {
            (None, None) => {}
            (None, Some(_)) => return problem("latitude", "is needed with a longitude"),
            (Some(_), None) => return problem("longitude", "is needed with a latitude"),
            (Some(latitude), _) if !(-90.0..=90.0).contains(&latitude) => {
                return problem("latitude", "must be from -90 to 90 degrees north");
            }
            (_, Some(longitude)) if !(-180.0..=180.0).contains(&longitude) => {
                return problem("longitude", "must be from -180 to 180 degrees east");
            }
            (Some(latitude), Some(longitude)) => {
                places.extend(farm.id.clone().map(|id| (id, latitude, longitude)));
            }
        }
    }
    Ok(places)
}

/// Returns each model, with the source that its runs get.
fn models(given: &sections::OpenMeteo) -> Result<Vec<(String, SourceId)>, InvalidSettings> {
    const KEY: &str = "open_meteo.models";
    if given.models.is_empty() {
        return Err(invalid(KEY, "must name a model, such as \"ecmwf_ifs\""));
    }
    let with_source = |model: &String| {
        let is_name = !model.is_empty() && model.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        match format!("open-meteo/{model}/{}m", given.height_m).parse() {
            Ok(source) if is_name => Ok((model.clone(), source)),
            _ => Err(invalid(KEY, format!("{model:?} is not the name of one model, such as \"ecmwf_ifs\""))),
        }
    };
    BTreeSet::from_iter(&given.models).into_iter().map(with_source).collect()
}

fn available_after(given: &sections::OpenMeteo) -> Result<TimeDelta, InvalidSettings> {
    let seconds = given.available_after.0.as_secs() as i64;
    if !(3600..=86_400).contains(&seconds) {
        return Err(invalid("open_meteo.available_after", "must be from 1h to 24h"));
    }
    Ok(TimeDelta::seconds(seconds))
}

/// The error does not quote `base`, in which someone may have put a key.
fn endpoint(key: &str, base: &str) -> Result<Url, InvalidSettings> {
    const PATH: &str = "/v1/forecast";
    let is_plain = |url: &Url| {
        let has_login = !url.username().is_empty() || url.password().is_some();
        ["http", "https"].contains(&url.scheme()) && url.query().is_none() && !has_login
    };
    let Some(mut url) = Url::parse(base).ok().filter(is_plain) else {
        return Err(invalid(key, "must be like https://api.open-meteo.com, with no query and no password"));
    };
    let path = format!("{}{PATH}", url.path().trim_end_matches('/').trim_end_matches(PATH));
    url.set_path(&path);
    Ok(url)
}

#[cfg(test)]
mod tests {
    use crate::config::Settings;

    const FARM: &str = "[[farms]]\nid = 'north'\nlatitude = 55.9\nlongitude = -2";

    fn with(section: &str) -> String {
        format!("[open_meteo]\nenabled = true\n{section}\n{FARM}")
    }

    #[test]
    fn coordinates_alone_fetch_nothing() {
        assert!(Settings::of(FARM).open_meteo.is_none());
    }

    #[test]
    fn a_key_leads_to_the_paid_servers_and_a_url_to_no_other() {
        let urls = |section| {
            let settings = Settings::of(&with(section)).open_meteo.unwrap();
            [settings.forecast_url, settings.single_runs_url].map(String::from)
        };
        let at = |hosts: [&str; 2]| hosts.map(|host| format!("https://{host}.open-meteo.com/v1/forecast"));
        assert_eq!(urls(""), at(["api", "single-runs-api"]));
        assert_eq!(urls("api_key = 'k'"), at(["customer-api", "customer-single-runs-api"]));
        assert_eq!(urls("url = 'http://127.0.0.1:1/om/'"), ["http://127.0.0.1:1/om/v1/forecast"; 2]);
    }

    #[test]
    fn the_key_comes_from_a_file_or_a_variable_and_is_not_shown() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "hush\n").unwrap();
        let path = file.path().to_str().unwrap();
        for (name, value) in [("API_KEY__FROM_FILE", path), ("API_KEY", "hush")] {
            let variable = (format!("WINDSPELL_OPEN_METEO__{name}"), value.to_owned());
            let settings = Settings::parse(&with(""), [variable]).unwrap();
            assert!(!format!("{settings:?}").contains("hush"));
            assert_eq!(settings.open_meteo.unwrap().api_key.unwrap().reveal(), "hush");
        }
    }

    #[test]
    fn a_bad_value_is_named_by_its_key() {
        for (key, toml) in [
            ("open_meteo.enabled", "open_meteo.enabled = true".to_owned()),
            ("farms[0].latitude", FARM.replace("55.9", "559")),
            ("farms[0].longitude", FARM.replace("longitude = -2", "")),
            ("open_meteo.models", with("models = ['a,b']")),
            ("open_meteo.height_m", with("height_m = 0")),
            ("open_meteo.available_after", with("available_after = '0s'")),
            ("open_meteo.url", with("url = 'http://127.0.0.1:1/?apikey=hush'")),
            ("open_meteo.api_key", with("api_key = ['hush']")),
        ] {
            let problem = Settings::parse(&toml, []).unwrap_err().to_string();
            assert!(problem.starts_with(key) && !problem.contains("hush"), "{problem}");
        }
    }
}
