package demo

import "context"

func videoScene(context.Context, *Stage) error { return nil }
