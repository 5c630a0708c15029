package demo

import "context"

func registryScene(context.Context, *Stage) error { return nil }
