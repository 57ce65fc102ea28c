package table

import (
	"slices"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// calendars name the months in each language, without accents. A slash parts the forms that
// one name takes.
var calendars = splitAll(
	"january february march april may june july august september october november december",
	"janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre", //nolint:misspell // French
	"januar/janner februar marz/maerz/mrz april mai juni juli august september oktober november dezember",
	"enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre diciembre",
	"gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
	"janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
	"januari februari maart/mrt april mei juni juli augustus september oktober november december",
	"januari februari mars/marts april maj juni juli augusti september oktober november desember", // Scandinavian
	"ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
	"januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december",
	"styczen/stycznia luty/lutego marzec/marca kwiecien/kwietnia maj/maja czerwiec/czerwca lipiec/lipca "+
		"sierpien/sierpnia wrzesien/wrzesnia pazdziernik/pazdziernika listopad/listopada grudzien/grudnia",
	"leden/ledna unor/unora brezen/brezna duben/dubna kveten/kvetna cerven/cervna cervenec/cervence "+
		"srpen/srpna zari rijen/rijna listopad/listopadu prosinec/prosince",
	"tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesakuuta heinakuuta elokuuta syyskuuta lokakuuta marraskuuta joulukuuta",
	"январь/января февраль/февраля март/марта апрель/апреля маи/мая июнь/июня июль/июля август/августа "+
		"сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
)

// weekdays are in English, French, German, Spanish, Italian, Portuguese and Dutch.
var weekdays = strings.Fields(`monday tuesday wednesday weds thursday friday saturday sunday
	lundi mardi mercredi jeudi vendredi samedi dimanche montag dienstag mittwoch donnerstag freitag samstag sonntag
	lunes martes miercoles jueves viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato domenica
	segunda terca quarta quinta sexta maandag dinsdag woensdag donderdag vrijdag zaterdag zondag`)

// fillers are the words in a date that say nothing, as in "4 de marzo de 2021".
var fillers = strings.Fields("of the de del di le den feira r г")

// ordinalEndings follow the day in 1st, 1er and 1º.
var ordinalEndings = strings.Fields("st nd rd th er e o º °")

func splitAll(lists ...string) (all [][]string) {
	for _, list := range lists {
		all = append(all, strings.Fields(list))
	}
	return all
}

// shortestMonth is the fewest letters of an abbreviation.
const shortestMonth = 3

// months gives the month of each name and abbreviation. A whole name comes before an
// abbreviation, and an earlier language before a later. The French "jui" has two months, so
// it has 0.
var months = sync.OnceValue(func() map[string]int {
	all := map[string]int{}
	for _, calendar := range slices.Backward(calendars) {
		own := map[string]int{}
		for i, forms := range calendar {
			for name := range strings.SplitSeq(forms, "/") {
				letters := []rune(name)
				for n := shortestMonth; n <= len(letters); n++ {
					short := string(letters[:n])
					month, seen := own[short]
					own[short] = i + 1
					if seen && month != i+1 {
						own[short] = 0
					}
					all[short] = own[short]
				}
			}
		}
	}
	for _, calendar := range calendars {
		for i, forms := range calendar {
			for name := range strings.SplitSeq(forms, "/") {
				all[name] = i + 1
			}
		}
	}
	return all
})

// unaccented returns a word in lower case and without accents.
func unaccented(word string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(word))
}

func isWeekday(word string) bool {
	return len(word) >= 2 && slices.ContainsFunc(weekdays, func(day string) bool { return strings.HasPrefix(day, word) })
}
