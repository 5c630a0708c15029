package models

type lifecycleServices struct{}

func (s *Services) wireLifecycle() {
	s.Sessions.Outbox = s.Outbox
}
