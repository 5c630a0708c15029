package demo

import "context"

func oversightScene(context.Context, *Stage) error { return nil }
