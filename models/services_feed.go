package models

type feedServices struct{}

func (s *Services) wireFeed() {}

// FeedSettings is what the operator chose.
type FeedSettings struct{}
