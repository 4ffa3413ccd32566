//! Plots as SVG: the histograms of a survey, and the curves of a process.

use finitary::models::{Block, Line};
use finitary::output::Output;
use finitary::running::Histogram;
use finitary::{Error, Measure, Result};
use itertools::Itertools;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

type Panel<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const FONT: &str = "sans-serif";

/// The square pixels that the bins of a plot cover at least, unless each is already this many pixels wide.
const INK: f64 = 40_000.0;
const LARGEST_MARK: f64 = 9.0;

/// From 0 for one machine to 1 for `most`, on a logarithmic scale.
fn depth(count: f64, most: f64) -> f64 {
    count.ln() / most.max(2.0).ln()
}

fn colour(depth: f64) -> RGBColor {
    ViridisRGB::get_color(0.95 * (1.0 - depth))
}

fn largest(histogram: &Histogram) -> f64 {
    histogram.bins().map(|(_, count)| count as f64).fold(1.0, f64::max)
}

/// A measure in words.
pub fn words(measure: Measure) -> String {
    measure
        .name()
        .replace('_', " ")
        .replace('+', " + ")
        .replace('-', " − ")
        .replace('*', " ")
        .replace("markov", "Markov")
}

fn tick(value: f64) -> String {
    if value.is_finite() { ((value * 1e6).round() / 1e6 + 0.0).to_string() } else { "∞".into() }
}

/// The bins that have a place: their values are known, and not −∞.
fn bins(histogram: &Histogram) -> impl Iterator<Item = (Vec<f64>, u128)> {
    histogram.bins().filter(|(edges, _)| edges.iter().all(|&edge| edge > f64::NEG_INFINITY))
}

/// One axis of a density plot.
struct Axis {
    measure: Measure,
    width: f64,
    low: f64,
    /// Infinity is drawn here, two bins after the last finite one.
    high: f64,
    is_endless: bool,
}

impl Axis {
    fn new(histogram: &Histogram, axis: usize) -> Self {
        let measure = histogram.measures()[axis];
        let values = values(histogram, axis);
        let width = if measure.is_discrete() { 1.0 } else { histogram.bin_width() };
        let finite = values.iter().copied().filter(|value| value.is_finite());
        let (low, last) = finite.minmax().into_option().unwrap_or((0.0, 0.0));
        Self {
            measure,
            width,
            low,
            high: last + 2.0 * width,
            is_endless: values.contains(&f64::INFINITY),
        }
    }

    fn range(&self) -> std::ops::Range<f64> {
        let margin = self.width.max(0.02 * (self.high - self.low));
        self.low - margin..self.high + margin
    }

    /// Where a bin is drawn from and to, which is at least this `share` of the axis. A whole number stands in the middle of its own.
    fn mark(&self, edge: f64, share: f64) -> [f64; 2] {
        let middle = edge.clamp(self.low, self.high)
            + if self.measure.is_discrete() { 0.0 } else { self.width / 2.0 };
        let half = self.width.max(share * (self.range().end - self.range().start)) / 2.0;
        [middle - half, middle + half]
    }

    fn tick(&self, at: f64) -> String {
        let is_blank = at.fract() != 0.0 || self.is_endless && at > self.high - 1.5;
        if self.measure.is_discrete() && is_blank { String::new() } else { tick(at) }
    }

    fn title(&self) -> String {
        words(self.measure)
            + match self.measure.is_discrete() {
                true if self.is_endless => " (the last band is ∞)",
                true => "",
                false => " (bits)",
            }
    }
}

fn density(panel: &Panel<'_>, histogram: &Histogram) -> Drawn {
    let ([x, y], most) = ([0, 1].map(|axis| Axis::new(histogram, axis)), largest(histogram));
    let (main, legend) = panel.split_horizontally(panel.dim_in_pixel().0 - 100);
    let mut chart = ChartBuilder::on(&main)
        .margin(10)
        .x_label_area_size(45)
        .y_label_area_size(55)
        .build_cartesian_2d(x.range(), y.range())?;
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 16))
        .x_label_formatter(&|&at| x.tick(at))
        .y_label_formatter(&|&at| y.tick(at))
        .x_desc(x.title())
        .y_desc(y.title())
        .draw()?;
    // Few bins are drawn larger than they are, so that each can be seen. The fullest lie on top.
    let least = (INK / bins(histogram).count() as f64).sqrt().min(LARGEST_MARK);
    let (width, height) = chart.plotting_area().dim_in_pixel();
    chart.draw_series(bins(histogram).sorted_by_key(|bin| bin.1).map(|(at, count)| {
        let [xs, ys] =
            [x.mark(at[0], least / f64::from(width)), y.mark(at[1], least / f64::from(height))];
        Rectangle::new(
            [0, 1].map(|end| (xs[end], ys[end])),
            colour(depth(count as f64, most)).filled(),
        )
    }))?;

    let top = most.max(2.0);
    let mut scale = ChartBuilder::on(&legend)
        .margin(10)
        .margin_bottom(55)
        .right_y_label_area_size(65)
        .build_cartesian_2d(0.0..1.0, (1.0..top).log_scale())?;
    let short =
        |count: &f64| if *count < 1e4 { format!("{count:.0}") } else { format!("{count:.0e}") };
    scale
        .configure_mesh()
        .disable_mesh()
        .label_style((FONT, 16))
        .y_labels(6)
        .y_label_formatter(&short)
        .y_desc("machines in a bin")
        .draw()?;
    scale.draw_series((0..64).map(|step| {
        let [from, to] = [step, step + 1].map(|step| f64::from(step) / 64.0);
        Rectangle::new([(0.0, top.powf(from)), (1.0, top.powf(to))], colour(from).filled())
    }))?;
    Ok(())
}

/// The values that occur on one axis, ascending.
fn values(histogram: &Histogram, axis: usize) -> Vec<f64> {
    bins(histogram).map(|(edges, _)| edges[axis]).sorted_by(f64::total_cmp).dedup().collect()
}

fn cell_width(histogram: &Histogram) -> i32 {
    (format!("{:.0}", largest(histogram)).len() as i32 * 7 + 8).max(36)
}

/// The counts as numbers, for two measures with few values.
fn table(panel: &Panel<'_>, histogram: &Histogram) -> Drawn {
    let columns = values(histogram, 0);
    let rows = values(histogram, 1);
    let most = largest(histogram);
    let left = 60;
    let bottom = panel.dim_in_pixel().1 as i32 - 55;
    let width = cell_width(histogram);
    let height = ((bottom - 10) / rows.len().max(1) as i32).min(60);
    let style = |size: i32| TextStyle::from((FONT, size)).pos(Pos::new(HPos::Center, VPos::Center));
    let place = |values: &[f64], value: f64| values.partition_point(|&other| other < value) as i32;
    let x = |order| left + place(&columns, order) * width;
    let y = |order| bottom - (place(&rows, order) + 1) * height;
    for (at, count) in bins(histogram) {
        let x = x(at[0]);
        let y = y(at[1]);
        let depth = depth(count as f64, most);
        panel.draw(&Rectangle::new(
            [(x, y), (x + width - 1, y + height - 1)],
            colour(depth).filled(),
        ))?;
        let ink = if depth > 0.45 { &WHITE } else { &BLACK };
        panel.draw_text(
            &count.to_string(),
            &style(13).color(ink),
            (x + width / 2, y + height / 2),
        )?;
    }

    columns.iter().try_for_each(|&order| {
        panel.draw_text(&tick(order), &style(16), (x(order) + width / 2, bottom + 14))
    })?;
    rows.iter().try_for_each(|&order| {
        panel.draw_text(&tick(order), &style(16), (left - 14, y(order) + height / 2))
    })?;
    panel.draw_text(
        &words(histogram.measures()[0]),
        &style(16),
        (left + columns.len() as i32 * width / 2, bottom + 38),
    )?;
    let upright = style(16).transform(FontTransform::Rotate270);
    panel.draw_text(
        &words(histogram.measures()[1]),
        &upright,
        (left - 42, bottom - rows.len() as i32 * height / 2),
    )
}

fn page(size: (u32, u32), title: &str, draw: impl FnOnce(&Panel<'_>) -> Drawn) -> Result<String> {
    let mut svg = String::new();
    let draw = |svg: &mut String| -> Drawn {
        let page = SVGBackend::with_string(svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        draw(&page.margin(10, 0, 0, 0).titled(title, (FONT, 22))?)?;
        page.present()
    };
    draw(&mut svg)
        .map_err(|cause| Error::Refused(format!("cannot draw the plot: {cause}").into()))?;
    Ok(svg)
}

/// Draws the last histogram, or the last two if they are those of `Survey::with_plot`.
pub fn svg(histograms: &[Histogram]) -> Result<String> {
    use Measure::{CrypticOrder, EntropyRate, MarkovOrder, StatisticalComplexity};
    /// A table with more rows or columns would be too large to read.
    const MOST_CELLS: usize = 40;
    let is_table = |last: &Histogram| {
        (0..2).all(|axis| {
            last.measures()[axis].is_discrete() && values(last, axis).len() <= MOST_CELLS
        })
    };
    let (diagram, counts) = match histograms {
        [.., diagram, orders]
            if diagram.measures() == [EntropyRate, StatisticalComplexity]
                && orders.measures() == [MarkovOrder, CrypticOrder] =>
        {
            (Some(diagram), Some(orders))
        }
        [.., last] if last.measures().len() == 2 && is_table(last) => (None, Some(last)),
        [.., last] if last.measures().len() == 2 => (Some(last), None),
        _ => {
            return Err(Error::Refused(
                "these shards have nothing to plot: survey them with --plot".into(),
            ));
        }
    };
    let last = &histograms[histograms.len() - 1];
    let [all, shown] =
        [last.bins().map(|bin| bin.1).sum::<u128>(), bins(last).map(|bin| bin.1).sum()];
    let title = if all == shown {
        format!("{all} ε-machines")
    } else {
        format!("{shown} of {all} ε-machines")
    };
    let left = if diagram.is_some() { 600 } else { 0 };
    let right =
        counts.map_or(0, |it| 80 + values(it, 0).len().max(5) as u32 * cell_width(it) as u32);
    let height = counts.map_or(0, |it| 110 + 16 * values(it, 1).len() as u32).max(520);
    let svg = page((left + right, height), &title, |page| {
        let (left, right) = page.split_horizontally(left);
        diagram.map_or(Ok(()), |diagram| density(&left, diagram))?;
        counts.map_or(Ok(()), |counts| table(&right, counts))
    })?;
    Ok(svg.replacen("<svg ", "<svg shape-rendering=\"crispEdges\" ", 1))
}

/// H(L) beside h(L), each above the grey line that it approaches.
pub fn curves(blocks: &[Block], rate: f64, excess: f64) -> Result<String> {
    let end = blocks.len() as f64;
    let draw = |panel: &Panel<'_>, name: &str, points: Vec<(f64, f64)>, limit: [f64; 2]| -> Drawn {
        let top = points.iter().map(|point| point.1).fold(limit[1].max(0.1), f64::max);
        let mut chart = ChartBuilder::on(panel)
            .margin(15)
            .x_label_area_size(45)
            .y_label_area_size(60)
            .build_cartesian_2d(0.0..end, 0.0..1.05 * top)?;
        let whole = |&at: &f64| if at.fract() == 0.0 { tick(at) } else { String::new() };
        chart
            .configure_mesh()
            .disable_mesh()
            .label_style((FONT, 16))
            .x_label_formatter(&whole)
            .x_desc("length L")
            .y_desc(name)
            .draw()?;
        let line = colour(0.7);
        let grey = BLACK.mix(0.35);
        chart.draw_series([PathElement::new([(0.0, limit[0]), (end, limit[1])], grey)])?;
        chart.draw_series(
            points.iter().filter(|_| end <= 60.0).map(|&at| Circle::new(at, 3, line.filled())),
        )?;
        chart.draw_series([PathElement::new(points, line.stroke_width(2))]).map(drop)
    };
    page((960, 440), "Block entropy and entropy rate, and their asymptotes", |page| {
        let points = |value: fn(&Block) -> f64| {
            blocks.iter().map(move |block| (block.length as f64, value(block)))
        };
        let (left, right) = page.split_horizontally(480);
        let entropies = [(0.0, 0.0)].into_iter().chain(points(|block| block.entropy));
        draw(&left, "H(L) (bits)", entropies.collect(), [excess, excess + end * rate])?;
        draw(
            &right,
            "h(L) (bits a symbol)",
            points(|block| block.entropy_rate).collect(),
            [rate; 2],
        )
    })
}

/// A model's curve over `xs`, that of any data beside it, and upright `lines` with their weights.
pub fn beside(
    title: &str,
    [across, up]: [&str; 2],
    xs: &[f64],
    model: &[f64],
    data: Option<&[f64]>,
    lines: &[Line],
) -> Result<String> {
    let all = model.iter().chain(data.into_iter().flatten()).copied().filter(|y| y.is_finite());
    let (low, high) = all.chain([0.0]).minmax().into_option().unwrap_or_default();
    let high = if high - low > 1e-12 { high } else { 1.0 };
    let (margin, end) = (0.06 * (high - low), xs[xs.len() - 1].max(0.5));
    page((760, 440), title, |page| {
        let mut chart = ChartBuilder::on(page)
            .margin(20)
            .x_label_area_size(45)
            .y_label_area_size(70)
            .build_cartesian_2d(0.0..1.02 * end, low - margin..high + 2.0 * margin)?;
        let x_tick =
            |&at: &f64| if end < 1.0 || at.fract() == 0.0 { tick(at) } else { String::new() };
        chart
            .configure_mesh()
            .disable_mesh()
            .label_style((FONT, 16))
            .x_label_formatter(&x_tick)
            .y_label_formatter(&|&at| tick(at))
            .x_desc(across)
            .y_desc(up)
            .draw()?;
        chart.draw_series([PathElement::new([(0.0, 0.0), (end, 0.0)], BLACK.mix(0.35))])?;
        for (name, ys, ink) in
            [("data", data, RGBColor(230, 120, 20)), ("model", Some(model), colour(0.7))]
        {
            let Some(ys) = ys else { continue };
            let points = xs
                .iter()
                .copied()
                .zip(ys.iter().copied())
                .filter(|at| at.1.is_finite())
                .collect_vec();
            chart.draw_series(
                points
                    .iter()
                    .filter(|_| xs.len() <= 61)
                    .map(|&at| Circle::new(at, 3, ink.filled())),
            )?;
            chart
                .draw_series([PathElement::new(points, ink.stroke_width(2))])?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], ink.stroke_width(2)));
        }
        // A line has no height, so its weight is written above it, if there is room.
        for line in lines {
            let top = (line.frequency, high + margin);
            chart.draw_series([PathElement::new(
                [(line.frequency, 0.0), top],
                colour(0.7).stroke_width(2),
            )])?;
            let style = TextStyle::from((FONT, 14)).pos(Pos::new(HPos::Center, VPos::Bottom));
            chart.draw_series(
                (lines.len() <= 10).then(|| Text::new(format!("{:.4}", line.weight), top, style)),
            )?;
        }
        if data.is_some() {
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::UpperMiddle)
                .label_font((FONT, 16))
                .background_style(WHITE.mix(0.8))
                .draw()?;
        }
        Ok(())
    })
}

/// The file for a plot, once it is known to be one that can be written.
pub fn checked(path: &std::path::Path, force: bool) -> Result<Output<'static>> {
    if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg")) {
        return Err(Error::Argument(format!("plots are SVG: {} must end in .svg", path.display())));
    }
    let output = Output::file(path, force);
    output.check().map(|()| output)
}
