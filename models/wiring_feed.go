package models

import (
	"context"
	"errors"
	"time"

	"vestibule/models/jobs"
	"vestibule/models/people"
	"vestibule/models/reconcile"
	"vestibule/models/roster"
	"vestibule/models/roster/upload"
	"vestibule/models/todo"
)

func (s *Services) wireFeed() {
	s.Reconcile = &reconcile.Service{DB: s.DB, Trail: s.Trail, People: s.People, Chart: s.Chart, Lifecycle: s.Lifecycle}
	s.Importer = &roster.Importer{People: s.People, Chart: s.Chart, Reconcile: s.Reconcile}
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
