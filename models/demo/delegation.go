package demo

import "context"

func delegationScene(context.Context, *Stage) error { return nil }
