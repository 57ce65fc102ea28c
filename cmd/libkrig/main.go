// Libkrig is krig as a shared library, for the Python package:
//
//	go build -buildmode=c-shared ./cmd/libkrig
//
// Its C interface, in exports.go, is private to that package. A caller starts a call with
// a message, and then waits for the call's messages, so it can always give up. A message is
// a JSON header and the arrays that it refers to, which cross as raw bytes. Whatever a call
// makes, such as a model, lives until the call is freed.
package main

// operations maps names to what they do.
var operations = map[string]operation{
	"count": taking(countCalls),
	"write": taking(writeFile),

	"fit":        taking(fitModel),
	"load":       taking(loadModel),
	"update":     taking(updateModel),
	"refit":      taking(refitModel),
	"save":       taking(saveModel),
	"predict":    taking(predict),
	"ahead":      taking(ahead),
	"covariance": taking(covariance),
	"sample":     taking(sample),
	"cv":         taking(crossValidate),
	"report":     taking(writeReport),

	"blocks":    taking(predictBy),
	"variogram": taking(estimateVariogram),

	"suggest":    taking(suggest),
	"experiment": taking(startExperiment),
	"ask":        taking(askExperiment),
	"tell":       taking(tellExperiment),
	"conclude":   taking(fitExperiment),
	"close":      taking(closeExperiment),

	"locate": taking(locateArray),
	"align":  taking(alignArray),
	"decode": taking(decodeArray),

	"fill":   taking(fillGrid),
	"tiling": taking(cutGrid),
	"land":   taking(guessLand),
	"survey": taking(surveyChunk),
	"choose": taking(chooseModel),
	"tile":   taking(fillTile),

	"open":  taking(openParcel),
	"serve": taking(serveTask),
}

func main() {}
