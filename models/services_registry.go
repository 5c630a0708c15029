package models

type registryServices struct{}

func (s *Services) wireRegistry() {}
