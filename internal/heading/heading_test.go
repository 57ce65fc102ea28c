package heading

import (
	"strings"
	"testing"
)

func TestNames(t *testing.T) {
	isFlag := func(name string) bool { return IsQualityFlag(name, func(other string) bool { return other == "temp" }) }
	for _, c := range []struct {
		is      func(string) bool
		yes, no string
	}{
		{IsLongitude, "lon|LONG|decimalLongitude|LON_DD|Longitude (deg)|Longitude [°E]|gpslon|site.lng|Längengrad", "long_term|lon_min|lone|along|lat|Longitude (km)"},
		{IsLatitude, "lat|decimallatitude|LAT_DD|Latitude (degrees_north)|Latitud|lat_wgs84|Lat N", "late|lat_error|plate|flat|sin_lat"},
		{SuggestsDate, "date|MESS_DATUM|TIMESTAMP_START|obsDate|YYYYMMDD|Fecha", "depth|count|sample_id|mm"},
		{SuggestsClock, "time|Time (UTC)|Uhrzeit|heure|c2", "lap time|sunrise|dilution|time zone"},
		{IsIdentifier, "station_no|sample number|SampleID|BHID|Site #|RECORD|Unnamed: 0.1|__index_level_0__|...1|land code|Probennummer",
			"no2|wave number|heat index|day number|humid|number of samples|x|depth"},
		{isFlag, "qc flag|QC|temp_qc|flag|quality_level|Temp Flag|flag_temp", "urban_flag|quality|flagella|air quality"},
	} {
		for want, names := range map[bool]string{true: c.yes, false: c.no} {
			for name := range strings.SplitSeq(names, "|") {
				if c.is(name) != want {
					t.Errorf("%q among %q: got %v", name, names, !want)
				}
			}
		}
	}
}
