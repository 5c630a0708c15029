package models

type feedServices struct{}

func (s *Services) wireFeed() {}
