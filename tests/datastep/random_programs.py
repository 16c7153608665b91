"""Make random DATA steps from a seed, with small data sets for them to read."""

import random
import re

from datastep.stepping import table

# Each $name stands for one of its forms. After a few levels only the first third are chosen from.
FORMS = {
    "variable": "x|y|z|new|r|q|v{j}|w{j}".split("|"),
    "carried": "r|q|r|q|w{j}|w{1}|x".split("|"),
    "value": "x|y|z|x|y|k|j|0|1|2.5|.|.a|1e308|_n_|v{j}|first.k|last.k|p|e|r|q|new|w{j}".split("|"),
    "number": """$value|$value|$value|$value|$value|$value|($number $operator $number)
        |($number - $number / $number)|($value < $number <= $value)|$function($number)
        |$pair($number, $number)|($number in (1, .a, 3:5))|($text $relation $text)|length($text)
        |$lag($value)|$draw|input($text, 8.)|ifn($number, $value, $value)""".split("|"),
    "operator": "+ - * / ** >< <> < <= = ^= > and or".split(),
    "function": "- not sqrt abs int missing sum".split(),
    "pair": "sum max min mod coalesce".split(),
    "relation": "= ^= < =: >=:".split(),
    "lag": "lag lag dif lag2 dif3 lag0".split(),
    "draw": """ranuni(7)|rand('uniform')|rand('normal')|rannor(7)|rand('normal', x, abs(y))
        |rand('bernoulli', 0.4)|rand('integer', 1, k)|rand('table', 0.2, 0.5)|ranexp(7)
        |rand('poisson', k)|rand('uniform', x, y)|rand('lognormal')|ranbin(7, 60, 0.2)
        |rand('exponential', y)|rand('binomial', 0.3, 5)|rantbl(7, 0.5, x)""".split("|"),
    "word": "s|t|u|'a'|''|'ab'|'12'|c{j}".split("|"),
    "text": """$word|$word|$word|($text !! $text)|trim($text)|upcase($text)|lag($word)
        |substr($word, $value, 1)|catx('-', $text, $value)""".split("|"),
    "test": "$number|first.k|last.k|first.g|x > 1|y = .|$number|_n_ = 3|e|$draw < 0.5".split("|"),
    "simple": """$variable = $number;|$variable = $number;|$carried + $number;|$carried + $value;
        |$word_variable = $text;|if $test;|output;|output two;|output one;|$idiom|$idiom|$idiom
        |$idiom|if $test then $rare""".split("|"),
    "word_variable": "s t u u c{j}".split(),
    "idiom": """if first.k then $carried = $value;|r = r + x;|q = q - y + 0.1;|r = sum(r, x, y);
        |q = max(q, x);|r = min(y, r);|if x > q then q = x;|if first.k or y < r then r = y;
        |if x ne . then r = x; else x = r;|if y = . then y = q; q = y;|r = coalesce(x, r);
        |if s ne '' then u = s;|u = catx('/', u, s);|q = q * 0.9 + 1;|w{j} = w{j} + 0.1;
        |if last.k then do; output; r = 0; end;|if first.k then call missing(r, q, u);
        |if x - r > 1 then do; q + 1; r = x; end;|if v{j} < w{j} then w{j} = v{j};""".split("|"),
    "rare": """delete;|return;|stop;|put r= u=;|call symputx('m', r);|set b(keep=z);
        |do; n = k; set b(keep=t y) point=n; end;|new = symget('m');|new = _error_;
        |new = v{k};|call streaminit(5);""".split("|"),
    "statement": """$simple|$simple|$simple|$statement $statement|$statement $statement
        |if $test then do; $statement end;
        |if $test then do; $statement end; else do; $statement end;
        |select ($number); when (1, .) do; $statement end; otherwise; end;|$loop""".split("|"),
    "loop": """do j = 1 to $count; if $test then $jump; $simple $simple end; j = 1;
        |do i = 1 to $long; $simple $simple end;|do i = $long to 1 by -1.5, 7; $simple end;
        |i = 0; do while (i < $long); i = i + 1; $simple if $test then $jump; end;
        |do i = 1 to $long until (r > 9); do j = 1, 2; $simple end; end;""".split("|"),
    "count": "2 min(k,2)".split(),
    "long": "3 9 k*4".split(),
    "jump": "leave continue".split(),
    "read": """set a(in=p) b end=e; by k g;|merge a(in=p) b end=e; by k g;|set a end=e; by k g;
        |set a end=e; by k g;|merge b(drop=g) a(in=p) end=e; by k;|set a(in=p) b end=e;
        |if _n_ = 1 then set b; set a end=e; by k g;|merge a b(in=p);|set a; set b;
        |do until (last.k); set a; by k; r + x; end;|set a(where=(x > 0)); by k notsorted;
        |k = 3; length s t $ 3;|length s $ 1; set a b; by k;""".split("|"),
}
VALUES = "0 1 2 4 -1.5 0.1 0.7 1e16 3.3 . . .a ._".split()


def expanded(text, chance, depth=0):
    def choose(match):
        forms = FORMS[match[1]]
        if depth > 3 and match[1] in ("number", "text", "statement"):
            forms = forms[: len(forms) // 3]
        return expanded(chance.choice(forms).strip(), chance, depth + 1)

    return re.sub(r"\$([a-z_]+)", choose, text)


def random_lines(chance, most):
    def line():
        keys = f"{chance.randint(1, 4)} {chance.randint(1, 3)}"
        words = "a ab . 12 abcd".split()
        return f"{keys} {chance.choice(VALUES)} {chance.choice(VALUES)} {chance.choice(words)}"

    return sorted((line() for _ in range(chance.randint(0, most))), key=lambda text: text[:3])


def random_program(seed):
    chance = random.Random(seed)
    step = """data one two(drop=y); length u $ 6; retain r 0 q u; call streaminit(3); $read
        array v{2} x z; array c{2} s t; array w{2} (0.1 .); j = 1 + (k > 1); new = new;
        $statement $statement $simple run;"""
    return (
        table("a", "k g x y s $", *random_lines(chance, 40))
        + table("b", "k g y z t :$3.", *random_lines(chance, 12))
        + expanded(step, chance).replace("!!", "||")
    )
