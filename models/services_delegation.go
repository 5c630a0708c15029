package models

type delegationServices struct{}

func (s *Services) wireDelegation() {}
