package models

type federationServices struct{}

func (s *Services) wireFederation() {}

// FederationSettings is what the operator chose.
type FederationSettings struct{}
