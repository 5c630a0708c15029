package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"vestibule/handlers"
	"vestibule/models"
	"vestibule/models/health"
)

// metricsFlags open a port for Prometheus, apart from the one that people use.
type metricsFlags struct {
	MetricsListen string `placeholder:"ADDR" help:"Serve Prometheus metrics at /metrics on this address. It has no password, so keep it private."`
}

func (m metricsFlags) check() error {
	if _, _, err := net.SplitHostPort(m.MetricsListen); m.MetricsListen != "" && err != nil {
		return fmt.Errorf("--metrics-listen %q is not an address such as 127.0.0.1:9464", m.MetricsListen)
	}
	return nil
}

func (m metricsFlags) starter(entrance entrance, disks volumes) companion {
	return func(_ context.Context, app *handlers.App) (stop func() error, err error) {
		return m.start(app, entrance, disks)
	}
}

func (m metricsFlags) start(app *handlers.App, entrance entrance, disks volumes) (stop func() error, err error) {
	if m.MetricsListen == "" {
		return nil, nil
	}
	registry, err := measure(app, entrance)
	if err != nil {
		return nil, err
	}
	for _, v := range disks {
		registry.MustRegister(v.gauge())
	}
	listener, err := net.Listen("tcp", m.MetricsListen)
	if err != nil {
		return nil, fmt.Errorf("--metrics-listen: %w", err)
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			app.Log.Error("metrics stopped", "error", err)
		}
	}()
	app.Log.Info("serving metrics", "url", "http://"+listener.Addr().String()+"/metrics")
	return server.Close, nil
}

func measure(app *handlers.App, entrance entrance) (*prometheus.Registry, error) {
	pool, err := app.Services.DB.DB()
	if err != nil {
		return nil, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		collectors.NewDBStatsCollector(pool, "vestibule"), newVitals(app.Services))
	add := promauto.With(registry)
	add.NewGauge(prometheus.GaugeOpts{Name: "vestibule_build_info", Help: "The release.", ConstLabels: prometheus.Labels{"version": version()}}).Set(1)
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "vestibule_video_calls", Help: "Calls that this server is relaying."},
		func() float64 { return float64(app.Media.Relay.Rooms()) })
	if entrance.certificate != nil {
		add.NewGaugeFunc(prometheus.GaugeOpts{Name: "vestibule_certificate_expiry_timestamp_seconds", Help: "When the certificate being served expires."},
			func() float64 {
				pair, _ := entrance.certificate.lastGood()
				return float64(pair.Leaf.NotAfter.Unix())
			})
	}
	requests := add.NewHistogramVec(prometheus.HistogramOpts{Name: "vestibule_request_seconds", Help: "Time taken to answer a request."},
		[]string{"method", "route", "status"})
	app.Observe = func(method, route, status string, took time.Duration) {
		requests.WithLabelValues(method, route, status).Observe(took.Seconds())
	}
	return registry, nil
}

// vitals asks the database at each scrape, so every server reports the same figures.
type vitals struct {
	services                                *models.Services
	up, waiting, oldest, breaks, backedUpAt *prometheus.Desc
}

func newVitals(services *models.Services) vitals {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc("vestibule_"+name, help, labels, nil)
	}
	return vitals{
		services:   services,
		up:         describe("database_up", "Whether the database answered this scrape."),
		waiting:    describe("waiting", "Work that is waiting, by queue.", "queue"),
		oldest:     describe("oldest_waiting_seconds", "How long the oldest of it has waited.", "queue"),
		breaks:     describe("audit_breaks", "Breaks that the last verification found in the audit trail."),
		backedUpAt: describe("last_backup_timestamp_seconds", "When the last backup was written, or 0."),
	}
}

func (v vitals) Describe(out chan<- *prometheus.Desc) {
	for _, each := range []*prometheus.Desc{v.up, v.waiting, v.oldest, v.breaks, v.backedUpAt} {
		out <- each
	}
}

func (v vitals) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	gauge := func(of *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(of, prometheus.GaugeValue, value, labels...)
	}
	found, err := health.ReadVitals(ctx, v.services.DB, v.services.Clock.Now())
	if err != nil {
		gauge(v.up, 0)
		return
	}
	gauge(v.up, 1)
	for _, queue := range found.Queues {
		gauge(v.waiting, float64(queue.Waiting), queue.Name)
		gauge(v.oldest, queue.Oldest.Seconds(), queue.Name)
	}
	gauge(v.breaks, float64(len(found.Verified.Report.Breaks)))
	gauge(v.backedUpAt, float64(max(0, found.BackedUpAt.Unix())))
}
