//! Line charts as inline SVG, each with labelled axes and a sentence on how to read it.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;

const SIZE: (u32, u32) = (540, 300);
/// Okabe and Ito's colours, which people with any common colour vision can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(110, 110, 110),
];
pub(crate) const GREY: usize = 4;

type Point = (f64, f64);

enum Shape {
    Solid,
    Dashed,
    /// The points go around an area.
    Band,
}

struct Series {
    colour: RGBColor,
    shape: Shape,
    points: Vec<Point>,
}

pub(crate) struct Chart {
    title: String,
    x_label: String,
    y_label: String,
    /// Names the whole numbers on the x axis, from 0.
    x_names: &'static [&'static str],
    y_range: Option<Range<f64>>,
    series: Vec<Series>,
    legend: Vec<(RGBColor, String)>,
}

impl Chart {
    pub(crate) fn new(
        title: impl Into<String>,
        x_label: impl Into<String>,
        y_label: impl Into<String>,
    ) -> Self {
        let (title, x_label, y_label) = (title.into(), x_label.into(), y_label.into());
        Self { title, x_label, y_label, x_names: &[], y_range: None, series: Vec::new(), legend: Vec::new() }
    }

    pub(crate) fn x_names(self, x_names: &'static [&'static str]) -> Self {
        Self { x_names, ..self }
    }

    /// Left out, the axis covers the data and zero.
    pub(crate) fn y_range(self, range: Range<f64>) -> Self {
        Self { y_range: Some(range), ..self }
    }

    /// An empty `name` keeps the line out of the legend.
    pub(crate) fn line(
        mut self,
        colour: usize,
        name: impl Into<String>,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        self.legend.extend(
            Some((COLOURS[colour % COLOURS.len()], name.into())).filter(|(_, name)| !name.is_empty()),
        );
        self.with(colour, Shape::Solid, points)
    }

    pub(crate) fn dashed(self, colour: usize, points: impl IntoIterator<Item = Point>) -> Self {
        self.with(colour, Shape::Dashed, points)
    }

    /// From triples of x, low and high.
    pub(crate) fn band(self, colour: usize, spans: &[(f64, f64, f64)]) -> Self {
        let (lows, highs) =
            (spans.iter().map(|(x, low, _)| (*x, *low)), spans.iter().rev().map(|(x, _, high)| (*x, *high)));
        self.with(colour, Shape::Band, lows.chain(highs))
    }

    fn with(mut self, colour: usize, shape: Shape, points: impl IntoIterator<Item = Point>) -> Self {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        self.series.push(Series { colour: COLOURS[colour % COLOURS.len()], shape, points });
        self
    }

    pub(crate) fn figure(&self, how_to_read: &str) -> Markup {
        html! {
            figure {
                h3 { (self.title) }
                div.legend { @for (RGBColor(red, green, blue), name) in &self.legend {
                    span { i style=(format!("background: rgb({red} {green} {blue})")) {} (name) }
                } }
                // The drawing library escapes the text in it.
                @if let Some(svg) = self.svg() { (PreEscaped(svg)) } @else { p { "There is too little data for this chart." } }
                figcaption { (how_to_read) }
            }
        }
    }

    fn svg(&self) -> Option<String> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let extent = |values: Vec<f64>| {
            Some(values.iter().copied().reduce(f64::min)?..values.iter().copied().reduce(f64::max)?)
        };
        let mut x_range = extent(points().map(|point| point.0).collect())?;
        if !self.x_names.is_empty() {
            x_range = 0.0..(self.x_names.len() - 1) as f64;
        }
        let y_range = extent(points().map(|point| 1.05 * point.1).chain([0.0]).collect())?;
        let some_width = |range: Range<f64>| {
            if range.end - range.start > 1e-9 { range } else { range.start..range.start + 1.0 }
        };

        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        let mut builder = ChartBuilder::on(&area);
        builder.margin(8).margin_right(18).x_label_area_size(42).y_label_area_size(62);
        let mut chart = builder
            .build_cartesian_2d(some_width(x_range), some_width(self.y_range.clone().unwrap_or(y_range)))
            .ok()?;
        let short = |value: &f64| ((value * 1e6).round() / 1e6 + 0.0).to_string();
        let x_text = |x: &f64| {
            self.x_names.get(x.round() as usize).map_or_else(|| short(x), |name| (*name).to_owned())
        };
        chart
            .configure_mesh()
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .x_labels(13)
            .y_labels(7)
            .x_label_formatter(&x_text)
            .y_label_formatter(&short)
            .max_light_lines(0)
            .bold_line_style(RGBColor(230, 234, 239))
            .label_style(("sans-serif", 16))
            .draw()
            .ok()?;
        for Series { colour, shape, points } in &self.series {
            let (stroke, along) = (colour.stroke_width(2), points.iter().copied());
            match shape {
                Shape::Solid => chart.draw_series(
                    LineSeries::new(along, colour.filled().stroke_width(2))
                        .point_size(if points.len() < 14 { 2 } else { 0 }),
                ),
                Shape::Dashed => chart.draw_series(DashedLineSeries::new(along, 6, 5, stroke)),
                Shape::Band => chart.draw_series([Polygon::new(points.clone(), colour.mix(0.18))]),
            }
            .ok()?;
        }
        area.present().ok()?;
        drop((chart, area));
        Some(svg)
    }
}
