package pages

import (
	_ "embed"
	"strings"
)

// chineseSource has pairs of lines, English and then Chinese, between empty
// lines. It uses the terms of Quick BI's console.
//
//go:embed chinese.txt
var chineseSource string

func chinese() map[string]string {
	phrases := map[string]string{}
	for pair := range strings.SplitSeq(strings.TrimSuffix(chineseSource, "\n"), "\n\n") {
		english, translated, _ := strings.Cut(pair, "\n")
		phrases[english] = translated
	}
	return phrases
}
