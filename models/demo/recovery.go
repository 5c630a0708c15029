package demo

import "context"

func recoveryScene(context.Context, *Stage) error { return nil }
