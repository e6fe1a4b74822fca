//! Refines a forecast lead by lead, from what the last day's wind cannot tell: the weather runs, and the
//! time of day at that lead.
//!
//! The runs that are known at one step form a [`timeline`]. Each source's [`bias`] at the site is taken
//! out, which gives a [`track`]. A linear [`guess`] joins the track with the [`origin`], which is the wind
//! just measured, and a [`network`] adds what is not linear. The turbine's model and the farm's each
//! bring their own outputs and their own loss.

mod bias;
mod draws;
mod features;
mod guess;
mod lead;
mod model;
mod network;
mod origin;
mod ridge;
mod timeline;
mod track;

pub(crate) use bias::LearnedSource;
pub(super) use draws::MeasuredWind;
pub(super) use features::{Group, WIND_FEATURES};
pub(super) use model::{Case, Fit, Guide, Guided, RefinedLead, Refinement, Trust};
pub(crate) use model::{DAILY_CYCLE_AFTER, LocalWeather, Refinements, SpeedResiduals};
pub(super) use network::{Outputs, joined};
pub(crate) use timeline::{UsedRun, expected_speeds, runs_for, still_useful};
