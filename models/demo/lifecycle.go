package demo

import "context"

func lifecycleScene(context.Context, *Stage) error { return nil }
