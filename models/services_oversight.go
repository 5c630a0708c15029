package models

type oversightServices struct{}

func (s *Services) wireOversight() {}

// OversightSettings is what the operator chose.
type OversightSettings struct{}
