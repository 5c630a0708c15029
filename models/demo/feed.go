package demo

import "context"

func feedScene(context.Context, *Stage) error { return nil }
