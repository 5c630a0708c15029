package models

type federationServices struct{}

func (s *Services) wireFederation() {}
