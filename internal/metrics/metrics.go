// Package metrics counts what a server does, for Prometheus. Call [New], and
// serve [Metrics.Handler]. No label ever holds a stranger's input.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"irondoor/internal/identity"
)

// Metrics is safe for concurrent use.
type Metrics struct {
	// Token checks by result, looked up once because they are counted so often.
	ChecksRemembered, ChecksExamined, ChecksRefused, ChecksUnavailable prometheus.Counter

	registry                                 *prometheus.Registry
	logins, grants, failures, databaseErrors *prometheus.CounterVec
	upstream, database                       *prometheus.HistogramVec
}

// New returns Metrics at zero.
func New(version string) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, shortest float64, labels ...string) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBucketsRange(shortest, 10, 12)}, labels)
	}
	with.NewGauge(prometheus.GaugeOpts{Name: "irondoor_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version}}).Set(1)

	checks := counter("irondoor_token_checks_total", "Token checks on any route, by result.", "result")
	m := &Metrics{
		ChecksRemembered: checks.WithLabelValues("remembered"), ChecksExamined: checks.WithLabelValues("examined"),
		ChecksRefused: checks.WithLabelValues("refused"), ChecksUnavailable: checks.WithLabelValues("unavailable"),
		registry:       registry,
		logins:         counter("irondoor_logins_total", "Sign-ins by method and result: success, or the error's code.", "method", "result"),
		grants:         counter("irondoor_grants_total", "Sessions opened at services, by flow.", "flow"),
		failures:       counter("irondoor_request_errors_total", "Requests that ended in an error, by route and code.", "route", "code"),
		databaseErrors: counter("irondoor_database_errors_total", "Database operations that failed.", "operation"),
		upstream:       histogram("irondoor_upstream_duration_seconds", "Calls to upstreams, by status; none if there was no usable answer.", 0.01, "upstream", "status"),
		database:       histogram("irondoor_database_duration_seconds", "Reads and write transactions, with their wait.", 0.0001, "operation"),
	}
	for _, method := range identity.Methods() { // so that rates start from zero
		m.logins.WithLabelValues(string(method), "success")
	}
	for _, operation := range []string{"read", "write"} {
		m.databaseErrors.WithLabelValues(operation)
	}
	return m
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Login counts a sign-in, which succeeded if err is nil.
func (m *Metrics) Login(method identity.Method, err error) {
	result := "success"
	if err != nil {
		result = identity.AsError(err).Code
	}
	m.logins.WithLabelValues(string(method), result).Inc()
}

// Grant counts a session at a service.
func (m *Metrics) Grant(flow identity.Flow) { m.grants.WithLabelValues(string(flow)).Inc() }

// Failure counts an error under its route's pattern.
func (m *Metrics) Failure(route, code string) { m.failures.WithLabelValues(route, code).Inc() }

// Upstream records a call, whose status is 0 if there was no usable answer.
func (m *Metrics) Upstream(name string, status int, took time.Duration) {
	label := "none"
	if status != 0 {
		label = strconv.Itoa(status)
	}
	m.upstream.WithLabelValues(name, label).Observe(took.Seconds())
}

// Database records a read or a write.
func (m *Metrics) Database(operation string, took time.Duration, err error) {
	m.database.WithLabelValues(operation).Observe(took.Seconds())
	if err != nil {
		m.databaseErrors.WithLabelValues(operation).Inc()
	}
}

// FollowDatabase reports how stale this replica's memory may be. Call it once.
func (m *Metrics) FollowDatabase(silence func() time.Duration) {
	promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "irondoor_database_silence_seconds", Help: "Time since the database last said what has changed.",
	}, func() float64 { return silence().Seconds() })
}
