package main

type suggestCommand struct{}
