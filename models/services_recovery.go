package models

type recoveryServices struct{}

func (s *Services) wireRecovery() {}
