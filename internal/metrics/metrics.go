// Package metrics counts what a server does, for Prometheus. Call [New], and
// serve [Metrics.Handler]. No label ever holds a stranger's input.
package metrics

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/VictoriaMetrics/metrics"

	"irondoor/internal/identity"
)

// Metrics is safe for concurrent use.
type Metrics struct {
	// Token checks by result, looked up once because they are counted so often.
	ChecksRemembered, ChecksExamined, ChecksRefused, ChecksUnavailable *metrics.Counter

	set       *metrics.Set
	successes map[identity.Method]*metrics.Counter
	database  map[string]operation
}

type operation struct {
	duration *metrics.PrometheusHistogram
	errors   *metrics.Counter
}

// series returns a name with its labels, which come as pairs.
func series(name string, labels ...string) string {
	separator := "{"
	for i := 0; i < len(labels); i += 2 {
		name += separator + labels[i] + "=" + strconv.Quote(labels[i+1])
		separator = ","
	}
	return name + "}"
}

// New returns Metrics at zero. Every series that an alert watches exists from
// the start, since Prometheus sees no increase in one that first appears at 1.
func New(version string) *Metrics {
	metrics.ExposeMetadata(true)
	set := metrics.NewSet()
	set.NewGauge(series("irondoor_build_info", "version", version), nil).Set(1)
	checks := func(result string) *metrics.Counter {
		return set.NewCounter(series("irondoor_token_checks_total", "result", result))
	}
	m := &Metrics{
		ChecksRemembered: checks("remembered"), ChecksExamined: checks("examined"),
		ChecksRefused: checks("refused"), ChecksUnavailable: checks("unavailable"),
		set: set, successes: map[identity.Method]*metrics.Counter{}, database: map[string]operation{},
	}
	for _, method := range identity.Methods() {
		m.successes[method] = m.logins(method, "success")
		m.logins(method, "upstream_unavailable")
	}
	m.logins(identity.MethodMicrosoft, "microsoft_misconfigured")
	m.logins(identity.MethodMicrosoft, "app_not_approved")
	m.calls("mojang", http.StatusTooManyRequests)
	for _, name := range []string{"read", "write"} {
		m.database[name] = operation{
			set.NewPrometheusHistogramExt(series("irondoor_database_duration_seconds", "operation", name),
				[]float64{0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5}),
			set.NewCounter(series("irondoor_database_errors_total", "operation", name)),
		}
	}
	return m
}

// Handler serves the metrics, and those of the process.
func (m *Metrics) Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		m.set.WritePrometheus(w)
		metrics.WriteProcessMetrics(w)
		metrics.WriteFDMetrics(w)
	})
}

func (m *Metrics) logins(method identity.Method, result string) *metrics.Counter {
	return m.set.GetOrCreateCounter(series("irondoor_logins_total", "method", string(method), "result", result))
}

// Login counts a sign-in, which succeeded if err is nil.
func (m *Metrics) Login(method identity.Method, err error) {
	if err == nil {
		m.successes[method].Inc()
		return
	}
	m.logins(method, identity.AsError(err).Code).Inc()
}

// Grant counts a session at a service.
func (m *Metrics) Grant(flow identity.Flow) {
	m.set.GetOrCreateCounter(series("irondoor_grants_total", "flow", string(flow))).Inc()
}

func (m *Metrics) failures(route, code string) *metrics.Counter {
	return m.set.GetOrCreateCounter(series("irondoor_request_errors_total", "code", code, "route", route))
}

// ExpectRoutes starts the count of internal errors for routes given as "GET /path".
func (m *Metrics) ExpectRoutes(routes []string) {
	for _, route := range routes {
		_, pattern, _ := strings.Cut(route, " ")
		m.failures(pattern, "internal_error")
	}
}

// Failure counts an error under its route's pattern.
func (m *Metrics) Failure(route, code string) { m.failures(route, code).Inc() }

// Upstream records a call, whose status is 0 if there was no usable answer.
func (m *Metrics) Upstream(name string, status int, took time.Duration) {
	m.calls(name, status).Update(took.Seconds())
}

func (m *Metrics) calls(name string, status int) *metrics.PrometheusHistogram {
	label := "none"
	if status != 0 {
		label = strconv.Itoa(status)
	}
	return m.set.GetOrCreatePrometheusHistogram(series("irondoor_upstream_duration_seconds", "status", label, "upstream", name))
}

// Database records a "read" or a "write".
func (m *Metrics) Database(name string, took time.Duration, err error) {
	op := m.database[name]
	op.duration.Update(took.Seconds())
	if err != nil {
		op.errors.Inc()
	}
}

// FollowDatabase reports how stale this replica's memory may be. Call it once.
func (m *Metrics) FollowDatabase(silence func() time.Duration) {
	m.set.NewGauge("irondoor_database_silence_seconds", func() float64 { return silence().Seconds() })
}

// Following says of each followed game server whether there is trouble with its files.
func (m *Metrics) Following(troubled map[string]bool) {
	const name = "irondoor_follow_trouble"
	gone := slices.DeleteFunc(m.set.ListMetricNames(), func(known string) bool { return !strings.HasPrefix(known, name) })
	for game, trouble := range troubled {
		value := 0.0
		if trouble {
			value = 1
		}
		m.set.GetOrCreateGauge(series(name, "game", game), nil).Set(value)
		gone = slices.DeleteFunc(gone, func(known string) bool { return known == series(name, "game", game) })
	}
	for _, known := range gone {
		m.set.UnregisterMetric(known)
	}
}

// Gate counts one site's requests by their result.
type Gate struct{ Passed, Refused, Unavailable, UpstreamFailed *metrics.Counter }

// Gate returns a site's counters.
func (m *Metrics) Gate(slug string) Gate {
	count := func(result string) *metrics.Counter {
		return m.set.GetOrCreateCounter(series("irondoor_gate_requests_total", "result", result, "site", slug))
	}
	return Gate{count("passed"), count("refused"), count("unavailable"), m.set.GetOrCreateCounter(series("irondoor_gate_upstream_errors_total", "site", slug))}
}

// Notice counts a try at sending a logout notice. Only the shell gives a service a URL for them.
func (m *Metrics) Notice(slug string, err error) {
	result := "delivered"
	if err != nil {
		result = "failed"
	}
	m.set.GetOrCreateCounter(series("irondoor_logout_notices_total", "result", result, "service", slug)).Inc()
}
