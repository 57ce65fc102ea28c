package main

type steerCommand struct{}
