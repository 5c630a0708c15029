package models

type videoServices struct{}

func (s *Services) wireVideo() {}
