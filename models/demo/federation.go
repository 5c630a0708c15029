package demo

import "context"

func federationScene(context.Context, *Stage) error { return nil }
