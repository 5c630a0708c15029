package models

type lifecycleServices struct{}

func (s *Services) wireLifecycle() {}
