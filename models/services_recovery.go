package models

type recoveryServices struct{}

func (s *Services) wireRecovery() {}

// RecoverySettings is what the operator chose.
type RecoverySettings struct{}
