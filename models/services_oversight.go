package models

type oversightServices struct{}

func (s *Services) wireOversight() {}
