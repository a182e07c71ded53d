//! One JSON object a line, holding an event's fields and those of every span around it, such as `run` and `step`.
//!
//! An event with the fields `metric` and `value` is also a CloudWatch embedded metric, which costs no call.

use std::{fmt, io::Write};

use serde_json::{Map, Value, json};
use tracing::{
    Event, Level, Subscriber,
    field::{Field, Visit},
    span::{Attributes, Id, Record},
};
use tracing_subscriber::{
    Layer,
    filter::Targets,
    fmt::MakeWriter,
    layer::{Context, SubscriberExt},
    registry::LookupSpan,
    util::SubscriberInitExt,
};
use zap_runtime::{Settings, SystemClock, ports::Clock};

/// Sends logs, panics included, to standard output. Metrics go to the namespace `Zap`, under the stack `ZAP_STACK`.
pub(crate) fn init(settings: &Settings) {
    // Not a setting: below these levels, libraries log the bodies of requests, and with them keys.
    let targets = Targets::new()
        .with_default(Level::WARN)
        .with_target("zap", Level::INFO)
        .with_target("lambda_runtime", Level::INFO);
    let lines = JsonLines { stack: settings.get("ZAP_STACK").unwrap_or("zap").to_owned(), output: std::io::stdout };
    if tracing_subscriber::registry().with(targets).with(lines).try_init().is_ok() {
        std::panic::set_hook(Box::new(|panic| tracing::error!("{panic}")));
    }
}

struct JsonLines<W> {
    stack: String,
    output: W,
}

impl<S, W> Layer<S> for JsonLines<W>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    W: for<'a> MakeWriter<'a> + 'static,
{
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let Some(span) = context.span(id) else { return };
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        span.extensions_mut().insert(fields);
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, context: Context<'_, S>) {
        if let Some(span) = context.span(id)
            && let Some(fields) = span.extensions_mut().get_mut::<Fields>()
        {
            values.record(fields);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let mut fields = Fields::default();
        for span in context.event_scope(event).into_iter().flat_map(|scope| scope.from_root()) {
            fields.0.extend(span.extensions().get::<Fields>().into_iter().flat_map(|fields| fields.0.clone()));
        }
        event.record(&mut fields);

        let Fields(mut line) = fields;
        line.insert("level".into(), event.metadata().level().as_str().into());
        line.insert("target".into(), event.metadata().target().into());
        if let (Some(Value::String(name)), Some(value @ Value::Number(_))) = (line.get("metric"), line.get("value")) {
            let metrics = [json!({"Name": name, "Unit": "Count"})];
            let directive = json!({"Namespace": "Zap", "Dimensions": [["Stack"]], "Metrics": metrics});
            line.extend([
                (name.clone(), value.clone()),
                ("Stack".into(), self.stack.as_str().into()),
                ("_aws".into(), json!({"Timestamp": SystemClock.now(), "CloudWatchMetrics": [directive]})),
            ]);
        }
        // One write, so that lines do not mix. There is nowhere to report its failure.
        self.output.make_writer().write_all(format!("{}\n", Value::Object(line)).as_bytes()).ok();
    }
}

#[derive(Default)]
struct Fields(Map<String, Value>);

impl Fields {
    fn set(&mut self, field: &Field, value: impl Into<Value>) {
        self.0.insert(field.name().into(), value.into());
    }
}

impl Visit for Fields {
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.set(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.set(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field, value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.set(field, value);
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.set(field, value);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.set(field, format!("{value:?}"));
    }
}

#[cfg(test)]
mod tests {
    use std::{
        io::{Read, pipe},
        sync::Mutex,
    };

    use super::*;

    fn logged(act: impl FnOnce()) -> Vec<Value> {
        let (mut reader, writer) = pipe().unwrap();
        let lines = JsonLines { stack: "prod".into(), output: Mutex::new(writer) };
        tracing::subscriber::with_default(tracing_subscriber::registry().with(lines), act);
        let mut text = String::new();
        reader.read_to_string(&mut text).unwrap();
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[test]
    fn a_line_names_its_run_and_step_and_a_metric_is_embedded_in_it() {
        let lines = logged(|| {
            let _run = tracing::info_span!("run", run = "run_1").entered();
            let step = tracing::info_span!("step", step = tracing::field::Empty).entered();
            step.record("step", "clip");
            tracing::warn!("two\nlines");
            tracing::info!(metric = "Overruns", value = 2);
        });

        let target = module_path!();
        assert_eq!(
            lines[0],
            json!({"level": "WARN", "message": "two\nlines", "run": "run_1", "step": "clip", "target": target})
        );
        assert_eq!((&lines[1]["Overruns"], &lines[1]["Stack"]), (&json!(2), &json!("prod")));
        assert_eq!(
            lines[1]["_aws"]["CloudWatchMetrics"],
            json!([{"Namespace": "Zap", "Dimensions": [["Stack"]], "Metrics": [{"Name": "Overruns", "Unit": "Count"}]}])
        );
        assert!(lines[1]["_aws"]["Timestamp"].is_u64());
    }
}
