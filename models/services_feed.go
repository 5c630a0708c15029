package models

import (
	"context"
	"errors"
	"time"

	"vestibule/models/jobs"
	"vestibule/models/livechart"
	"vestibule/models/people"
	"vestibule/models/reconcile"
	"vestibule/models/roster/upload"
	"vestibule/models/todo"
)

type feedServices struct {
	Reconcile *reconcile.Service
	Uploads   *upload.Service
}

// FeedSettings is what the operator chose.
type FeedSettings struct {
	// RecordServer is nil unless an organization's records are read live.
	RecordServer *livechart.Server
}

func (s *Services) wireFeed() {
	s.Reconcile = &reconcile.Service{DB: s.DB, Trail: s.Trail, People: s.People, Chart: s.Chart, Lifecycle: s.Lifecycle}
	s.Importer.Reconcile = s.Reconcile
	if s.RecordServer != nil {
		s.Chart.Source = &livechart.Source{Server: *s.RecordServer, People: s.People, Reconcile: s.Reconcile, Log: s.Log}
	}
	s.Uploads = &upload.Service{DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Jobs: s.Jobs, People: s.People}
	jobs.HandleLong(s.Jobs, s.Uploads.Work)
	s.Jobs.Every("imports", time.Hour, func(ctx context.Context) error {
		return errors.Join(s.Uploads.Sweep(ctx), s.Importer.Sweep(ctx))
	})
	s.ToDo.Add(func(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
		waiting, err := s.Reconcile.Waiting(ctx, actor)
		return []todo.Item{{Message: "held.waiting", Count: waiting, Path: "/admin/changes"}}, err
	})
}
