//! Reads the body of a function in the text form.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::lexer::{Kind, Parsed, Token};
use super::parse::{Parser, signature, typed_reg};
use crate::verify::Place;
use crate::{
    Access, Block, BlockData, Cond, Detail, Form, FuncId, Function, Inst, Op, Operand, Reg, Service, Slot, SlotId,
    Space, Type,
};

pub fn parse_body<'a>(parser: &mut Parser<'a>, id: FuncId, params: &[Token<'a>]) -> Parsed<()> {
    let mut function = parser.module.functions[id].clone();
    function.regs.clear();
    let mut body = Body {
        parser,
        id,
        function,
        regs: FxHashMap::default(),
        slots: FxHashMap::default(),
        labels: FxHashMap::default(),
    };
    for (index, &name) in params.iter().enumerate() {
        if body.declare(name, body.function.signature.params[index])?.as_u32() as usize != index {
            return name.error("two parameters have this name");
        }
    }
    let start = body.parser.cursor.position;
    body.collect_names()?;
    body.keep_numbers();
    body.parser.cursor.position = start;
    body.blocks()?;
    body.parser.reg_names.extend(body.regs.into_iter().map(|(name, reg)| ((id, reg), name)));
    body.parser.module.functions[id] = body.function;
    Ok(())
}

struct Body<'p, 'a> {
    parser: &'p mut Parser<'a>,
    id: FuncId,
    function: Function,
    regs: FxHashMap<&'a str, Reg>,
    slots: FxHashMap<String, SlotId>,
    labels: FxHashMap<&'a str, Block>,
}

impl<'a> Body<'_, 'a> {
    fn declare(&mut self, name: Token<'a>, ty: Type) -> Parsed<Reg> {
        let reg = *self.regs.entry(name.text).or_insert_with(|| self.function.regs.push(ty));
        if self.function.regs[reg] == ty {
            Ok(reg)
        } else {
            name.error(format!("this register is {} elsewhere", self.function.regs[reg]))
        }
    }

    /// Finds the registers and labels, which may be used above the line that introduces them.
    fn collect_names(&mut self) -> Parsed<()> {
        while self.parser.cursor.peek().text != "}" {
            let (token, is_introduced) = (self.parser.cursor.peek(), self.parser.cursor.look(1).text == ":");
            if token.kind == Kind::Reg && is_introduced {
                let (name, ty) = typed_reg(&mut self.parser.cursor)?;
                self.declare(name, ty)?;
                continue;
            }
            if token.kind == Kind::Word && is_introduced {
                let block = self.function.blocks.push(BlockData::default());
                self.parser.places.push((Place::Block(self.id, block), token));
                if self.labels.insert(token.text, block).is_some() {
                    return token.error("two blocks have this label");
                }
            }
            self.parser.cursor.next();
        }
        if self.labels.is_empty() {
            self.parser.cursor.peek().error("a function needs a block, such as `start:`")
        } else {
            Ok(())
        }
    }

    /// Registers that are all named by numbers keep them, so that printed text reads back as it was.
    fn keep_numbers(&mut self) {
        const MOST_UNUSED: usize = 1 << 12;
        let (old, params) = (&self.function.regs, self.function.signature.params.len());
        let number = |(&name, &reg): (&&'a str, &Reg)| {
            let new = Reg::from_bits(name[1..].parse().ok()?);
            let is_in_place = new == reg || new.index().min(reg.index()) >= params;
            (new.index() < 4 * old.len() + MOST_UNUSED && is_in_place && new.to_string() == name).then_some((name, new))
        };
        let Some(numbered) = self.regs.iter().map(number).collect::<Option<FxHashMap<_, _>>>() else { return };
        let mut types = vec![Type::I8; numbered.values().map(|reg| reg.index() + 1).max().unwrap_or(0)];
        numbered.iter().for_each(|(name, new)| types[new.index()] = old[self.regs[name]]);
        (self.function.regs, self.regs) = (types.into(), numbered);
    }

    fn blocks(&mut self) -> Parsed<()> {
        let mut current = None;
        while self.parser.cursor.skip_blank_lines() && !self.parser.cursor.eat("}") {
            let first = self.parser.cursor.peek();
            if first.kind == Kind::Word && self.parser.cursor.look(1).text == ":" {
                current = self.labels.get(first.text).copied();
                self.parser.cursor.position += 2;
                continue;
            }
            if self.parser.cursor.eat("reg") {
                typed_reg(&mut self.parser.cursor)?;
            } else if self.parser.cursor.eat("slot") {
                let name = self.parser.cursor.need(Kind::Slot, "a name that starts with `$`")?;
                let (size, align) = self.parser.extent()?;
                if self
                    .slots
                    .insert(name.name_and_offset()?.0, self.function.slots.push(Slot { size, align }))
                    .is_some()
                {
                    return name.error("two slots have this name");
                }
            } else if let Some(block) = current {
                self.inst(block)?;
            } else {
                return first.error("expected a label, such as `start:`");
            }
            self.parser.cursor.end_line()?;
        }
        Ok(())
    }

    fn inst(&mut self, block: Block) -> Parsed<()> {
        let mut results = Vec::new();
        while let Some(name) = self.parser.cursor.take(Kind::Reg) {
            results.push(self.reg(name)?);
            if self.parser.cursor.eat(":") {
                self.parser.cursor.next();
            }
            if !self.parser.cursor.eat(",") {
                self.parser.cursor.expect("=")?;
                break;
            }
        }
        let place = Place::Inst(self.id, block, self.function.blocks[block].insts.len());
        self.parser.places.push((place, self.parser.cursor.peek()));
        let mut inst = self.mnemonic()?;
        inst.results.extend(results);
        let mut has_items = self.leading_item(&mut inst)?;
        while !matches!(self.parser.cursor.peek().kind, Kind::EndOfLine | Kind::Loc) {
            if std::mem::replace(&mut has_items, true) {
                self.parser.cursor.expect(",")?;
            }
            match self.parser.cursor.take(Kind::Word) {
                Some(label) => match self.labels.get(label.text) {
                    Some(&target) if inst.op.is_terminator() => self.function.blocks[block].targets.push(target),
                    Some(_) => return label.error("this instruction has no target"),
                    None => return label.error("no block has this label"),
                },
                None => {
                    let ty = self.parser.module.operand_type(&self.function, &inst, inst.args.len());
                    inst.args.push(self.operand(ty.unwrap_or(Type::I64))?);
                }
            }
        }
        inst.loc = self.parser.loc()?;
        self.function.blocks[block].insts.push(inst);
        Ok(())
    }

    /// `name.cond.type.from.space.volatile`, or those parts that the form has.
    fn mnemonic(&mut self) -> Parsed<Inst> {
        let token = self.parser.cursor.need(Kind::Word, "an instruction")?;
        let mut parts = token.text.split('.').peekable();
        let Some(op) = parts.next().and_then(Op::from_name) else {
            return token.error("there is no such instruction");
        };
        let mut suffixes = || {
            let mut detail = Detail::None;
            if matches!(op.form(), Form::Compare | Form::Select | Form::Branch) {
                detail = Detail::Cond(Cond::from_name(parts.next()?)?);
            }
            let ty = if op.form().is_typed() { Type::from_name(parts.next()?)? } else { Type::I8 };
            match op.form() {
                Form::Convert(_) => detail = Detail::From(Type::from_name(parts.next()?)?),
                Form::Load(_) | Form::Store => {
                    let space =
                        parts.next_if(|&part| part != "volatile").map_or(Some(Space::Data), Space::from_name)?;
                    detail = Detail::Access(Access {
                        space,
                        volatile: parts.next_if_eq(&"volatile").is_some(),
                        ..Access::PLAIN
                    });
                }
                _ => {}
            }
            parts.next().is_none().then(|| Inst::new(op, ty, detail, &[], &[]))
        };
        let example = match op.form() {
            Form::Compare | Form::Select | Form::Branch => ".CONDITION.TYPE",
            Form::Convert(_) => ".TO.FROM",
            form if form.is_typed() => ".TYPE",
            _ => "",
        };
        suffixes().map_or_else(|| token.error(format!("expected `{op}{example}`")), Ok)
    }

    /// The address, callee, signature, service or message that comes before the operands, if any.
    fn leading_item(&mut self, inst: &mut Inst) -> Parsed<bool> {
        let parser = &mut *self.parser;
        inst.detail = match (inst.op.form(), inst.detail) {
            (_, Detail::Access(access)) => Detail::Access(self.address(inst, access)?),
            (Form::Call, _) => {
                let name = parser.cursor.need(Kind::Symbol, "a function's name")?;
                Detail::Callee(parser.function(name)?)
            }
            (Form::CallIndirect, _) => {
                Detail::Signature(parser.module.intern_signature(&signature(&mut parser.cursor)?))
            }
            (Form::Trap, _) => Detail::Message(parser.module.intern_message(&parser.cursor.string()?)),
            (Form::Service, _) => {
                let name = parser.cursor.next();
                Detail::Service(
                    Service::from_name(name.text).map_or_else(|| name.error("there is no such service"), Ok)?,
                )
            }
            _ => return Ok(false),
        };
        Ok(true)
    }

    /// `[base + index*scale + offset]`
    fn address(&mut self, inst: &mut Inst, mut access: Access) -> Parsed<Access> {
        self.parser.cursor.expect("[")?;
        let (base, mut index) = (self.operand(Type::I64)?, Operand::ZERO);
        if self.parser.cursor.look(2).text == "*" && self.parser.cursor.eat("+") {
            index = self.operand(Type::I64)?;
            self.parser.cursor.expect("*")?;
            let scale = self.parser.cursor.next();
            let shift = ["1", "2", "4", "8"].iter().position(|&text| text == scale.text);
            access.shift = shift.map_or_else(|| scale.error("the scale is 1, 2, 4 or 8"), Ok)? as u8;
        }
        if self.parser.cursor.eat("+") {
            access.offset = self.parser.cursor.number()?;
        }
        self.parser.cursor.expect("]")?;
        inst.args.extend([base, index]);
        Ok(access)
    }

    fn reg(&self, name: Token<'_>) -> Parsed<Reg> {
        let untyped =
            || name.error(format!("give this register its type where it is written, as in `{}:i64`", name.text));
        self.regs.get(name.text).map_or_else(untyped, |&reg| Ok(reg))
    }

    fn operand(&mut self, ty: Type) -> Parsed<Operand> {
        let token = self.parser.cursor.next();
        let is_decimal = token.kind == Kind::Float || (token.kind == Kind::Int && !token.text.starts_with("0x"));
        match token.kind {
            Kind::Reg => self.reg(token).map(Operand::Reg),
            Kind::Symbol => self.parser.symbol(token),
            Kind::Slot => {
                let (name, offset) = token.name_and_offset()?;
                self.slots
                    .get(&name)
                    .map_or_else(|| token.error("no slot has this name"), |&slot| Ok(Operand::Slot(slot, offset)))
            }
            _ if is_decimal && ty.is_float() => {
                let bits = if ty == Type::F32 {
                    token.text.parse().map(|x: f32| x.to_bits().into())
                } else {
                    token.text.parse().map(f64::to_bits)
                };
                bits.map(Operand::Imm).or_else(|_| token.error("expected a float"))
            }
            Kind::Int => match token.integer::<i128>()? {
                value if (-i128::from(ty.sign_bit())..=ty.mask().into()).contains(&value) => {
                    Ok(Operand::Imm(value as u64 & ty.mask()))
                }
                _ => token.error(format!("this number does not fit {ty}")),
            },
            _ => token.error(format!("expected an operand of type {ty}")),
        }
    }
}
