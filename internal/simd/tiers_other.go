//go:build !amd64 || purego

package simd

func accelerated() []tier { return nil }
